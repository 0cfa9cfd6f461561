// What the job and its model must agree on.
export const INTERVAL_MS = 100;
export const SLIDING = { lengthMs: 3000, slideMs: 200 };
export const TUMBLING_MS = 500;
export const TIMEOUT_MS = 1500;
export const EVENT_TIME = { size: 500, delay: 200 };
