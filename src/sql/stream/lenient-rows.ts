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
import { conformingEncoder } from "../exchange/conform.js";
import { rddRelation } from "../exchange/from-rdd.js";
import { ConversionError } from "../exchange/misfit.js";
import { findColumn } from "../files/columns.js";
import type { Query } from "../query.js";
import type { Schema } from "../schema.js";
import { fitRows, type Fitting, schemaOf } from "./fit.js";
import { learnColumns, surveyRows, type Tally } from "./survey.js";
import { VOID } from "./value-types.js";

export const conformRows = operator(import.meta.url, async function conformRows(run: OperatorRun<undefined, Schema>) {
  const encode = conformingEncoder(run.data);
  const rejects = new Rejects(run);
  let count = 0;
  await run.inputs[0].forEach((record) => {
    try {
      encode(record);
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
  const survey = operatorNode(origin, surveyRows, [node], {
    dataFor: () => ({ form, wanted: undefined, anchors: new Set<string>() }),
  });
  const tallies = (await query.driver.submit(survey).records({ signal: query.signal })) as Tally[];
  const learned = learnColumns([], tallies, form);
  const columns = withCount(learned, names?.length ?? Math.max(1, learned.length));
  const fitting: Fitting = { columns, form, isDeclared: false, ignoresOthers: false, anchors: [] };
  const data = { fitting, source: labelOf(origin), onlyFilters: false };
  const rows = attempt.watch(operatorNode(origin, fitRows, [node], { dataFor: () => data }));
  return query.sqlOf(rddRelation(rows, schemaOf(fitting), { names, origin }));
}

/**
 * Pads or cuts the columns to the number of names that the job supplied. If there are tuples, the names apply to their
 * items.
 */
function withCount(learned: Schema, count: number): Schema {
  if (learned.length === count) return learned;
  const hasTuples = findColumn(learned, "_1") !== undefined;
  return indexes(count).map((at) => {
    const name = `_${at + 1}`;
    return (hasTuples ? findColumn(learned, name) : learned.at(at)) ?? { name, type: VOID };
  });
}
