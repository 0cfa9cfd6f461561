export { millrace, prepare } from "./word-count.mjs";
export const name = "peak-memory";
export const targets = { spark: 3 };
export const isFresh = true;
export const warmUps = 0;
/** Spark's own default: a heap that starts small, and may grow to 1 GB. */
export const sparkJvm = [];
export const unit = "MiB";
export const scoreOf = ({ peakBytes }) => peakBytes / 2 ** 20;
