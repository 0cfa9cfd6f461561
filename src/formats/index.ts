export { FileError } from "../storage/index.js";
export { decompress } from "./codecs/index.js";
export { type Format, type OutputFormat, TEXT_OPTIONS, type TextOptions } from "./format.js";
export type { FileBytes } from "./framing/code-unit-text.js";
export { type Framing, framingOf, logFormatOf } from "./framing/index.js";
export type { RecordBoundaries } from "./framing/record-boundaries.js";
export { openPart, openTrialPart, type PartWriter } from "./output.js";
export {
  type BadRecord,
  badRecordError,
  formatForFiles,
  formatWithFields,
  type ChunkPlaces,
  type ReadReport,
  readSplit,
} from "./read.js";
export type { FileOrigin, WithOrigin } from "./record-origin.js";
/** @internal */
export type { RecordNotes } from "./read.js";
/** @internal */
export { addOrigins, asRedriven, originAt } from "./record-origin.js";
export { deadLetterText, jsonText, recordText } from "./record-text.js";
export { type Compression, sniff } from "./sniff.js";
export { planSplits, type Split } from "./splits.js";
export type { Arrival, SocketOrigin } from "./text/arrivals.js";
export { readBytes } from "./text/read-bytes.js";
export type { OutputOptions } from "./text-part.js";
/** @internal */
export { type RecordCheck, Validator } from "./validator.js";

// For the public methods that name a format, such as `csvFile`. A format without such methods needs no line here.
export * from "./avro/options.js";
export * from "./csv/options.js";
export * from "./csv/output-options.js";
export type * from "./csv/row-type.js";
export * from "./json/options.js";
export * from "./text/options.js";
