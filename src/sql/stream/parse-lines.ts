// Parses the lines of a socket into records. The file readers cannot be used, since there is no file.
import { CsvScanner } from "../../formats/csv/scanner.js";
import type { Format } from "../../formats/index.js";
import { addJsonRecord } from "../../formats/json/value.js";
import type { Parsed } from "../../formats/parser.js";
import { operator, type OperatorRun } from "../../task/operator.js";
import { withRefiner } from "../../task/operators/read.js";
import { Rejects } from "../../task/rejects.js";

interface LinesData {
  readonly format: Format;
  /** The origin to record in dead letters. */
  readonly source: string;
}

function parseLine(text: string, format: Format, into: Parsed): void {
  if (format.kind === "json") return addJsonRecord(text, 0, format, into);
  if (format.kind !== "csv") throw new Error(`A line cannot be read as ${format.kind}.`);
  const { delimiter = ",", quote } = format;
  const scanner = new CsvScanner(text, { delimiter, quote, recordDelimiter: undefined, trim: false }, true);
  const row = scanner.scan(0) === "row" ? (format.refine?.(scanner.fields, []) ?? scanner.fields) : undefined;
  if (typeof row === "object") into.records.push(row);
  else into.rejects.push({ lineIndex: 0, reason: row ?? "a quoted field does not end where it should", text });
}

export const parseLines = operator(import.meta.url, async function parseLines(run: OperatorRun<undefined, LinesData>) {
  const format = await withRefiner(run.data.format);
  const rejects = new Rejects(run);
  let count = 0;
  await run.inputs[0].forEach((line) => {
    const parsed: Parsed = { records: [], rejects: [] };
    if ((line as string).trim() !== "") parseLine(line as string, format, parsed);
    for (const { reason, text } of parsed.rejects) rejects.add({ origin: run.data.source, reason, text });
    count += parsed.records.length;
    run.output.addAll(parsed.records);
  });
  rejects.report(count);
});
