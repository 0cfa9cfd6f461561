// Recognises a filter that begins by comparing a field with a text, as in `(event) => event.type === "view" && …`.
import type * as ES from "estree";
import { memberName } from "../closure/syntax-tree.js";
import type { RequiredText } from "../formats/format.js";
import type { PlanNode } from "../plan/node.js";
import type { StageView } from "../plan/rewrite.js";
import { LineFunction } from "./text/line-function.js";

/** The filter rejects a record whose field is anything else, before it reads another field or does anything. */
export function requiredTextOf(userFunction: unknown, isWrapped = false): RequiredText | undefined {
  const fn = LineFunction.of(userFunction, isWrapped);
  if (!fn || fn.root.generator || (fn.root.body.type === "BlockStatement" && fn.root.body.body.length > 1))
    return undefined;
  let test = fn.result;
  while (test?.type === "LogicalExpression" && test.operator === "&&") test = test.left;
  if (test?.type !== "BinaryExpression" || test.operator !== "===") return undefined;
  const comparing = (member: ES.Node, constant: ES.Node): RequiredText | undefined => {
    const field = member.type === "MemberExpression" && fn.isLine(member.object) ? memberName(member) : undefined;
    const text = fn.constantOf(constant);
    return field !== undefined && typeof text === "string" ? { field, text } : undefined;
  };
  return comparing(test.left, test.right) ?? comparing(test.right, test.left);
}

/** What a record needs to get any further, if all of a node's records go to one such filter. */
export function requiredAfter(stage: StageView, node: PlanNode, isWrapped: boolean): RequiredText | undefined {
  for (let last = node; last !== stage.root;) {
    const [next, ...others] = stage.consumersOf(last);
    if (!next || others.length > 0) break;
    if (next.kind === "record" && next.operation === "filter") return requiredTextOf(next.fn, isWrapped);
    if (next.kind !== "concat") break;
    last = next;
  }
  return undefined;
}
