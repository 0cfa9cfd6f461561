import type { ParserOutput } from "../parser.js";
import type { CsvFormat } from "./options.js";
import { CsvScanner } from "./scanner.js";

/** Parses a line from a socket or a Kafka topic, which has no header and no file to detect a dialect from. */
export function parseLine(text: string, format: CsvFormat, into: ParserOutput): void {
  const { delimiter = ",", quote } = format;
  const scanner = new CsvScanner(text, { delimiter, quote, recordDelimiter: undefined, trim: false }, true);
  const row = scanner.scan(0) === "row" ? (format.refine?.(scanner.fields, []) ?? scanner.fields) : undefined;
  if (typeof row === "object") into.records.push(row);
  else into.rejects.push({ lineIndex: 0, reason: row ?? "a quoted field does not end where it should", text });
}
