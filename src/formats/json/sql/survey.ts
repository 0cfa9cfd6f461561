// The pass that summarises all the records. It runs if DuckDB is to read most of them itself, or if ordinary schema
// inference has met something that it cannot take, such as a field of mixed types.
import { subscribeToInputMetrics } from "../../../backends/input-metrics.js";
import { operatorNode } from "../../../builders/narrow.js";
import type { CheckedFiles } from "../../../sql/direct/check-files.js";
import { isStruct } from "../../../sql/exchange/json-text.js";
import { summarise } from "../../../sql/files/direct-scan.js";
import type { TableScan } from "../../../sql/files/format-hooks.js";
import { scanNode } from "../../../sql/files/worker-scan.js";
import { addValue, mergedShape, newShape, type Shape } from "../../../sql/json-inference/shape.js";
import type { KeyedField } from "../../../sql/json-inference/types.js";
import type { Row } from "../../../sql/values.js";
import { operator, type OperatorRun } from "../../../task/operator.js";
import type { JsonTableRead } from "../index.js";
import { unpacked } from "../long-numbers.js";
import type { JsonSummary } from "./check-split.js";

/** The settings of the passes that follow a failed inference. */
export interface SurveyedRead extends JsonTableRead {
  /** Each row is a `SurveyRow`. */
  readonly isSurvey?: boolean;
  /** Each row has a value for each of these. One key may have several, with different types. */
  readonly fields?: readonly KeyedField[];
}

export interface SurveyRow {
  readonly packed: unknown;
  readonly path: string;
}

export const asObject = (value: unknown): Row => (isStruct(value) ? value : { value });

export const surveyRecords = operator(import.meta.url, async function surveyRecords(run: OperatorRun) {
  const shape = newShape();
  await run.inputs[0].forEach((row) => {
    const { packed, path } = row as SurveyRow;
    addValue(shape, asObject(unpacked(packed)), path);
  });
  run.output.add(shape);
});

/** The shape of the records. The files that have been checked are not read again. */
export async function surveyOf(scan: TableScan<JsonTableRead>, checked: CheckedFiles<JsonSummary>): Promise<Shape> {
  const { query, origin } = scan;
  const settings: SurveyedRead = { ...scan.settings, isSurvey: true };
  async function read(files: TableScan["files"]): Promise<Shape[]> {
    const rows = scanNode({ ...scan, files, settings });
    // The pass that follows reports the bad records.
    subscribeToInputMetrics(rows, ({ rejected }) => rejected && query.driver.engine.backend.discard(rejected.block));
    const node = operatorNode(origin, surveyRecords, [rows], {});
    return (await query.driver.submit(node).records({ signal: query.signal })) as Shape[];
  }
  return mergedShape(await summarise(scan, checked, ({ shape }) => shape, read));
}
