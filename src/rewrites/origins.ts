// With `withOrigin`, what a rewrite looks for is in each record's `value`.
import type * as ES from "estree";
import { formatReadBy } from "../builders/inputs.js";
import type { FunctionTree } from "../closure/syntax.js";
import { memberName } from "../closure/syntax-tree.js";
import type { PlanNode } from "../plan/node.js";
import type { StageView } from "../plan/rewrite.js";
import type { Bindings } from "./uses/bindings.js";

/** How many of a node's records are a reader's `{ value, origin }`, having passed only unions and filters. */
export function wrappedInputOf(stage: StageView, node: PlanNode): "all" | "some" | "none" {
  const found = new Set<boolean>();
  const passing = new Set([node]);
  for (const input of passing) {
    for (const side of input.parents.keys()) {
      const parent = stage.parentOf(input, side);
      const isFilter = parent?.kind === "record" && parent.operation === "filter";
      if (parent && (isFilter || parent.kind === "concat")) passing.add(parent);
      else found.add(parent !== undefined && formatReadBy(parent)?.withOrigin === true);
    }
  }
  return !found.has(true) ? "none" : found.has(false) ? "some" : "all";
}

/** Each read of a parameter, or `undefined` if it is a pattern or is assigned. */
export function readsOf(name: ES.Node, bindings: Bindings): ES.Node[] | undefined {
  const variable = bindings.variableAt(name);
  if (variable?.defs.length !== 1 || variable.references.some((use) => use.isWrite())) return undefined;
  return variable.references.map(({ identifier }) => identifier as ES.Node);
}

/** Each read of a parameter's `value`, or `undefined` if the function does more with it than read its two fields. */
export function readsOfValue(param: ES.Node, tree: FunctionTree, bindings: Bindings): ES.Node[] | undefined {
  if (param.type === "ObjectPattern") {
    const [value, ...others] = param.properties.filter((each) => keyOf(each) !== "origin" || !isPlain(each));
    const isValue = value && others.length === 0 && keyOf(value) === "value";
    return isValue ? readsOf((value as ES.Property).value, bindings) : undefined;
  }
  const members = readsOf(param, bindings)?.map((name) => {
    const member = tree.parents.get(name)!;
    const isRead = member.type === "MemberExpression" && member.object === name && isOnlyRead(member, tree);
    return { member, field: isRead ? memberName(member) : undefined };
  });
  if (!members?.every(({ field }) => field === "value" || field === "origin")) return undefined;
  return members.flatMap(({ member, field }) => (field === "value" ? member : []));
}

type PatternPart = ES.ObjectPattern["properties"][number];

const keyOf = (part: PatternPart): string | undefined =>
  part.type === "Property" && !part.computed && part.key.type === "Identifier" ? part.key.name : undefined;

/** Whether it only names a value or its fields, and so runs no code. */
function isPlain(part: PatternPart): boolean {
  if (part.type !== "Property" || part.computed) return false;
  const { value } = part;
  if (value.type !== "ObjectPattern") return value.type === "Identifier";
  return value.properties.every(
    (each) => keyOf(each) !== undefined && (each as ES.Property).value.type === "Identifier",
  );
}

function isOnlyRead(member: ES.Node, { parents }: FunctionTree): boolean {
  const parent = parents.get(member)!;
  if (parent.type === "CallExpression") return parent.callee !== member;
  if (parent.type === "Property") return parents.get(parent)!.type === "ObjectExpression";
  return /^(Member|Binary|Logical|Conditional|Array)Expression$|^(TemplateLiteral|VariableDeclarator)$/.test(
    parent.type,
  );
}
