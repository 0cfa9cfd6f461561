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
function widenOrText(shape: InferredType, kind: InferredKind): boolean {
  try {
    widen(shape, kind);
    return true;
  } catch {
    shape.kind = "string";
    shape.children.clear();
    return false;
  }
}

function learn(shape: InferredType, value: unknown): void {
  if (value === null || !widenOrText(shape, kindOf(value)) || typeof value !== "object") return;
  if (Array.isArray(value)) for (const item of value) learn(childOf(shape, "[]"), item);
  else for (const [name, member] of Object.entries(value)) learn(childOf(shape, name), member);
}

function merge(shape: InferredType, other: InferredType): void {
  if (widenOrText(shape, other.kind)) for (const [name, part] of other.children) merge(childOf(shape, name), part);
}

export const learnShape = operator(import.meta.url, async function learnShape(run: OperatorRun) {
  const shape = newInferredType();
  await run.inputs[0].forEach((record) => {
    try {
      learn(shape, record);
    } catch (error) {
      throw ConversionError.explained(run.label, error);
    }
  });
  run.output.add(shape);
});

export async function lenientJsonSchema(query: Query, records: PlanNode): Promise<Schema> {
  const submission = query.driver.submit(operatorNode(records.origin, learnShape, [records], {}));
  const shapes = (await submission.records({ signal: query.signal })) as InferredType[];
  const shape = newInferredType();
  try {
    for (const other of shapes) merge(shape, other);
    return fieldsOf(shape);
  } catch (error) {
    throw ConversionError.explained(records.origin.name, error);
  }
}
