export { FileError } from "../storage/index.js";
export {
  AVRO_OPTIONS,
  AVRO_OUTPUT_OPTIONS,
  type AvroCodec,
  avroFormat,
  type AvroOptions,
  avroOutput,
  type AvroOutputOptions,
  type AvroSchema,
  isAvro,
} from "./avro/options.js";
export { decompress } from "./codecs/index.js";
export { CSV_OPTIONS, type CsvColumnType, csvFormat, type CsvOptions } from "./csv/options.js";
export { type Format, TEXT_OPTIONS, textFormat, type TextOptions, wholeTextFormat } from "./format.js";
export type { FileBytes } from "./framing/code-unit-text.js";
export { type Framing, framingOf, logFormatOf } from "./framing/index.js";
export type { RecordBoundaries } from "./framing/record-boundaries.js";
export { JSON_OPTIONS, jsonFormat, type JsonOptions } from "./json/options.js";
export {
  CSV_OUTPUT_OPTIONS,
  csvOutput,
  type CsvOutputOptions,
  jsonOutput,
  openPart,
  openTrialPart,
  type OutputFormat,
  type OutputOptions,
  type PartWriter,
  TEXT_OUTPUT_OPTIONS,
  textOutput,
  type TextOutputOptions,
} from "./output.js";
export { type BadRecord, readBytes, type ReadReport, readSplit } from "./read.js";
export { deadLetterText, jsonText, recordText } from "./record-text.js";
export { type Compression, sniff } from "./sniff.js";
export { planSplits, type Split } from "./splits.js";
