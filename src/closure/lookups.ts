// Recognizes the uses of a table that can neither change it nor give away a reference to it.
import type * as ES from "estree";
import { isAssigned, isCalled, memberName, type Parents } from "./syntax-tree.js";

const READING_METHODS = new Set<string | undefined>(
  "get has hasOwnProperty includes indexOf lastIndexOf at slice join keys values entries".split(" "),
);
/** These pass the table to their callback, as its third argument. */
const VISITING_METHODS = new Set<string | undefined>(
  "some every find findIndex findLast findLastIndex filter map flatMap forEach".split(" "),
);

function ignoresThirdArgument(callback: ES.Node | undefined): boolean {
  if (callback?.type !== "ArrowFunctionExpression") return false;
  return callback.params.length <= 2 && callback.params.every(({ type }) => type !== "RestElement");
}

/** `a?.b` is wrapped in a node of its own, and `(a?.b)()` still calls `b` on `a`. */
function withChain(member: ES.Node, parents: Parents): ES.Node {
  const parent = parents.get(member)!;
  return parent.type === "ChainExpression" ? parent : member;
}

/** The expression that reads a field of `node`, without calling or assigning it, if that is how `node` is used. */
export function fieldReadFrom(node: ES.Node, parents: Parents): ES.MemberExpression | undefined {
  const parent = parents.get(node)!;
  if (parent.type !== "MemberExpression" || parent.object !== node) return undefined;
  const whole = withChain(parent, parents);
  return isAssigned(whole, parents) || isCalled(whole, parents) ? undefined : parent;
}

/** Whether this use of `table`, if that is a built-in collection of primitives, only reads it. */
export function isLookup(table: ES.Node, parents: Parents): boolean {
  const parent = parents.get(table)!;
  if (parent.type === "SpreadElement") return true;
  if (parent.type === "ForOfStatement" || parent.type === "ForInStatement") return parent.right === table;
  if (parent.type === "BinaryExpression") return parent.operator === "in" && parent.right === table;
  if (parent.type !== "MemberExpression" || parent.object !== table) return false;
  if (fieldReadFrom(table, parents)) return true;
  const call = parents.get(parent)!;
  if (call.type !== "CallExpression") return false;
  const method = memberName(parent);
  return READING_METHODS.has(method) || (VISITING_METHODS.has(method) && ignoresThirdArgument(call.arguments[0]));
}
