// Parses the lines of a socket into records. The file readers cannot be used, since there is no file.
import type { Format } from "../../formats/index.js";
import type { ParserOutput } from "../../formats/parser.js";
import { recordSupportOf } from "../../formats/registry.js";
import { operator, type OperatorRun } from "../../task/operator.js";
import { withRefiner } from "../../task/operators/read.js";
import { Rejects } from "../../task/rejects.js";

interface LinesData {
  readonly format: Format;
  /** The origin to record in dead letters. */
  readonly source: string;
}

export const parseLines = operator(import.meta.url, async function parseLines(run: OperatorRun<undefined, LinesData>) {
  const format = { ...(await withRefiner(run.data.format)), optimize: run.task.optimize };
  const parser = await recordSupportOf(format).loadLineParser?.();
  if (!parser) throw new Error(`A line cannot be read as ${format.kind}.`);
  const rejects = new Rejects(run);
  let count = 0;
  await run.inputs[0].forEach((line) => {
    const parsed: ParserOutput = { records: [], rejects: [] };
    if ((line as string).trim() !== "") parser.parseLine(line as string, format, parsed);
    for (const { reason, text } of parsed.rejects) rejects.add({ origin: run.data.source, reason, text, record: text });
    count += parsed.records.length;
    run.output.addAll(parsed.records);
  });
  rejects.report(count);
});
