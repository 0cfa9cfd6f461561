// As in Spark, a JSON field whose values have conflicting types is read as a string. Finding such fields takes an extra
// pass, which runs only after ordinary schema inference has failed on a conflict.
import { operatorNode } from "../../../builders/narrow.js";
import type { PlanNode } from "../../../plan/node.js";
import { ConversionError } from "../../../sql/exchange/conversion-error.js";
import { kindOf } from "../../../sql/exchange/infer.js";
import {
  childOf,
  fieldsOf,
  type InferredKind,
  type InferredType,
  newInferredType,
  widen,
} from "../../../sql/exchange/inferred-type.js";
import type { Query } from "../../../sql/query.js";
import type { Schema } from "../../../sql/schema.js";
import { errorMessage } from "../../../support/errors.js";
import { operator, type OperatorRun } from "../../../task/operator.js";

/** An error loses its class on the way back from a worker, so it is recognised by its message. */
export const isTypeConflict = (error: unknown): boolean => / holds both \w+ and \w+ values\./.test(errorMessage(error));

/** Widens the type to hold `kind`, or falls back to string on a conflict. Returns false if it fell back. */
function widenOrText(inferred: InferredType, kind: InferredKind): boolean {
  try {
    widen(inferred, kind);
    return true;
  } catch {
    inferred.kind = "string";
    inferred.children.clear();
    return false;
  }
}

function addValue(inferred: InferredType, value: unknown): void {
  if (value === null || !widenOrText(inferred, kindOf(value)) || typeof value !== "object") return;
  if (Array.isArray(value)) for (const item of value) addValue(childOf(inferred, "[]"), item);
  else for (const [name, member] of Object.entries(value)) addValue(childOf(inferred, name), member);
}

function merge(inferred: InferredType, other: InferredType): void {
  if (widenOrText(inferred, other.kind))
    for (const [name, child] of other.children) merge(childOf(inferred, name), child);
}

export const inferLenientType = operator(import.meta.url, async function inferLenientType(run: OperatorRun) {
  const inferred = newInferredType();
  await run.inputs[0].forEach((record) => {
    try {
      addValue(inferred, record);
    } catch (error) {
      throw ConversionError.explained(run.label, error);
    }
  });
  run.output.add(inferred);
});

export async function lenientJsonSchema(query: Query, records: PlanNode): Promise<Schema> {
  const submission = query.driver.submit(operatorNode(records.origin, inferLenientType, [records], {}));
  const partials = (await submission.records({ signal: query.signal })) as InferredType[];
  const inferred = newInferredType();
  try {
    for (const other of partials) merge(inferred, other);
    return fieldsOf(inferred);
  } catch (error) {
    throw ConversionError.explained(records.origin.name, error);
  }
}
