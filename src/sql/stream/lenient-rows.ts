// A DataFrame created from records inside a streaming batch. Records that its columns cannot hold become dead letters.
import { operatorNode } from "../../builders/narrow.js";
import { deadLetterText } from "../../formats/index.js";
import type { PlanNode } from "../../plan/node.js";
import { labelOf, type Origin } from "../../plan/origin.js";
import type { Attempt } from "../../streaming/attempts.js";
import { indexes } from "../../support/arrays.js";
import { errorMessage } from "../../support/errors.js";
import { operator, type OperatorRun } from "../../task/operator.js";
import { Rejects } from "../../task/rejects.js";
import { recordChecker } from "../exchange/conform.js";
import { rddRelation } from "../exchange/from-rdd.js";
import { ConversionError } from "../exchange/conversion-error.js";
import { findColumn } from "../files/columns.js";
import type { Query } from "../query.js";
import type { Schema } from "../schema.js";
import { convertRows, type RowConversion, schemaOf } from "./convert-rows.js";
import { inferColumns, countTypes, type ColumnTypeCounts } from "./schema-inference.js";
import { VOID } from "./value-types.js";

export const conformRows = operator(import.meta.url, async function conformRows(run: OperatorRun<undefined, Schema>) {
  const check = recordChecker(run.data);
  const rejects = new Rejects(run);
  let count = 0;
  await run.inputs[0].forEach((record) => {
    try {
      check(record);
    } catch (error) {
      const reason = error instanceof ConversionError ? error.sentence : errorMessage(error);
      return rejects.add({ origin: run.label, reason, text: deadLetterText(record) });
    }
    count++;
    run.output.add(record);
  });
  rejects.report(count);
});

/**
 * The SELECT of the records that match the columns. With no schema, each column gets the type of most of its values.
 */
export async function lenientRows(
  query: Query,
  attempt: Attempt,
  node: PlanNode,
  { schema, names, origin }: { schema: Schema | undefined; names: readonly string[] | undefined; origin: Origin },
): Promise<string> {
  if (schema) {
    const records = attempt.watch(operatorNode(origin, conformRows, [node], { dataFor: () => schema }));
    return query.sqlOf(rddRelation(records, schema, { origin }));
  }
  const form = { values: "javascript", names: [] } as const;
  const inference = operatorNode(origin, countTypes, [node], {
    dataFor: () => ({ form, wanted: undefined }),
  });
  const typeCounts = (await query.driver.submit(inference).records({ signal: query.signal })) as ColumnTypeCounts[];
  const inferred = inferColumns([], typeCounts);
  const columns = withCount(inferred, names?.length ?? Math.max(1, inferred.length));
  const conversion: RowConversion = { columns, form, isDeclared: false, ignoresOthers: false, anchors: [] };
  const data = { conversion, source: labelOf(origin), onlyFilters: false };
  const rows = attempt.watch(operatorNode(origin, convertRows, [node], { dataFor: () => data }));
  return query.sqlOf(rddRelation(rows, schemaOf(conversion), { names, origin }));
}

/**
 * Pads or cuts the columns to the number of names that the job supplied. If there are tuples, the names apply to their
 * items.
 */
function withCount(inferred: Schema, count: number): Schema {
  if (inferred.length === count) return inferred;
  const hasTuples = findColumn(inferred, "_1") !== undefined;
  return indexes(count).map((at) => {
    const name = `_${at + 1}`;
    return (hasTuples ? findColumn(inferred, name) : inferred.at(at)) ?? { name, type: VOID };
  });
}
