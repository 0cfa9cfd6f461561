import type { ParserOutput } from "../parser.js";
import type { CsvFormat } from "./options.js";
import { arrayBuilder } from "./rows.js";
import { CsvScanner } from "./scanner.js";
import type { CsvTable } from "./table.js";

/** Parses a line from a socket or a Kafka topic, which has no header and no file to detect a dialect from. */
export function parseLine(text: string, format: CsvFormat, into: ParserOutput): void {
  const { delimiter = ",", quote, escape, comment, refine } = format;
  if (comment && text.startsWith(comment)) return;
  const scanner = new CsvScanner(text, { delimiter, quote, escape, recordDelimiter: undefined, trim: false }, true);
  const fields = scanner.scan(0) === "row" ? (arrayBuilder(format)(scanner.fields) as object) : undefined;
  const row = fields && refine ? refine(fields, tableOf(format)) : fields;
  if (typeof row === "object") into.records.push(row);
  else into.rejects.push({ lineIndex: 0, reason: row ?? "a quoted field does not end where it should", text });
}

const tables = new WeakMap<CsvFormat, CsvTable>();

function tableOf(format: CsvFormat): CsvTable {
  if (!tables.has(format)) {
    const { delimiter = ",", notation } = format;
    tables.set(format, { path: "", delimiter, columns: [], head: [], notationFor: () => notation });
  }
  return tables.get(format)!;
}
