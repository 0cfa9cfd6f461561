import type { Rewritten, StageView } from "../plan/rewrite.js";
import { fieldsRead } from "../plan/use.js";
import { describeFields } from "./skip-fields.js";
import { LineFunction, methodCallOf } from "./text/line-function.js";
import { recordUse } from "./uses/index.js";

/**
 * A `map` that is only `JSON.parse` makes only the fields that the stage reads. For whole records it is left alone,
 * since a line must first be encoded again, which can cost more than parsing by shape saves.
 */
export function* parseByShape(stage: StageView): Generator<Rewritten> {
  for (const node of stage.members) {
    if (node.kind !== "record" || node.operation !== "map" || !isJsonParse(node.fn)) continue;
    const fields = fieldsRead(recordUse(stage, node))?.sort();
    if (fields) yield { node, hints: { parsedFields: fields }, note: `parses ${describeFields(fields)}` };
  }
}

function isJsonParse(fn: unknown): boolean {
  const source = Function.prototype.toString.call(fn);
  if (fn === JSON.parse) return source.includes("[native code]");
  const parsed = source.includes("JSON") ? LineFunction.of(fn) : undefined;
  const call = parsed?.isOneExpression() ? methodCallOf(parsed.definitionOf(parsed.result!)) : undefined;
  if (!parsed || call?.name !== "parse" || call.args.length !== 1 || !parsed.isLine(call.args[0])) return false;
  return call.object.type === "Identifier" && call.object.name === "JSON" && parsed.isGlobal(call.object);
}
