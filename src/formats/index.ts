export { FileError } from "../storage/index.js";
export { type CsvColumnType, csvFormat, type CsvOptions } from "./csv/options.js";
export { type Format, textFormat, type TextOptions, wholeTextFormat } from "./format.js";
export { jsonFormat, type JsonOptions } from "./json/options.js";
export {
  csvOutput,
  type CsvOutputOptions,
  jsonOutput,
  openPart,
  type OutputFormat,
  type OutputOptions,
  type PartWriter,
  textOutput,
} from "./output.js";
export { type BadRecord, readBytes, type ReadReport, readSplit } from "./read.js";
export { jsonText, recordText } from "./record-text.js";
export { sniff } from "./sniff.js";
export { planSplits, type Split } from "./splits.js";
