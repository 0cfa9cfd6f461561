// The kernel, in AssemblyScript: checks at the speed of memory that text is plain CSV or JSON, and counts its values.
import { INPUT_BYTES } from "../protocol";

/** Tests read up to 64 bytes at once, and a key is compared before its length is known. */
const PADDING_BYTES = 128 * 1024 + 64;

export const input = memory.data(INPUT_BYTES + PADDING_BYTES, 64);

export { clearCounters } from "./counters";
export { beginCsv, classifyColumn, csvRowCount, lastRowEnd, lastRowStart, scanCsv } from "./csv";
export { beginJson, jsonRecordStart, scanJson } from "./json";
export { findMoments } from "./json-strings";
export { valueCountOf } from "./json-keys";
