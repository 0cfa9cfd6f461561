// The word count with its console open and its metrics scraped, against the same with no console.
export { millrace, prepare } from "./word-count.mjs";

export const name = "console-word-count";
export const targets = { unwatched: 0.97 };
export const isWatched = true;
