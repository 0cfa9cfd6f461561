/** The Contexts that outlive a test file, by their options. Node loads this file once for each test worker. */
export const lastingContexts = new Map();
