import type { DStream } from "../../api/stream/dstream.js";
import { DEFAULT_FORMAT } from "../../formats/registry.js";
import type { PlanNode } from "../../plan/node.js";
import type { Origin } from "../../plan/origin.js";
import { resultOf } from "../../sql/stream/result.js";
import { tableText } from "../../sql/table-text.js";
import type { Row } from "../../sql/values.js";
import type { Sink } from "../../streaming/sink.js";
import type { StreamFlags } from "./flags.js";
import { LINES } from "./formats.js";

/** A table is laid out in memory, so a large batch is printed as several. */
function printing(origin: Origin, { context }: DStream<Row>): Sink<PlanNode> {
  const sink = {
    description: "print",
    lastRecordCount: 0,
    undo(): void {},
    async write(plan: PlanNode, { timeMs }: { timeMs: number }): Promise<void> {
      const result = resultOf(plan);
      sink.lastRecordCount = result?.rowCount ?? 0;
      if (!result?.rowCount) return;
      const { schema } = result;
      console.log(`Time: ${timeMs} ms`);
      await context.sparkContext.sqlEngine.run(origin, undefined, async (query) => {
        for await (const rows of query.chunks(await query.sqlOf(result.select(schema)))) {
          const cells = rows.map((row) => schema.map(({ name }) => row[name]));
          console.log(tableText(schema, cells, 0));
        }
      });
    },
  };
  return sink;
}

function loneValueOrRow(row: Row): unknown {
  const values = Object.values(row);
  return values.length === 1 ? values[0] : row;
}

/** A batch with no rows writes nothing, since an idle stream would otherwise create a directory every second. */
export function addOutput(origin: Origin, rows: DStream<Row>, { out, outFormat = DEFAULT_FORMAT }: StreamFlags): void {
  if (out === undefined) rows.output(origin, printing(origin, rows));
  else if (outFormat === LINES) rows.map(loneValueOrRow).saveAsTextFiles(out, { skipEmpty: true });
  else rows.saveResults(origin, out, [{ skipEmpty: true }], outFormat);
}
