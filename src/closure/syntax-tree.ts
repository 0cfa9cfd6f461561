// Helpers for ESTree syntax trees.
import type * as ES from "estree";

export type Parents = ReadonlyMap<ES.Node, ES.Node>;

/** Replaces the tokens from `start` up to `end`. */
export interface Edit {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

export const startOf = (node: ES.Node): number => node.range![0];
export const endOf = (node: ES.Node): number => node.range![1];

function isNode(value: unknown): value is ES.Node {
  return typeof value === "object" && value !== null && "type" in value;
}

/** Every node below `root`, with its parent. */
export function parentsIn(root: ES.Node): Parents {
  const parents = new Map<ES.Node, ES.Node>();
  const queue = [root];
  for (const node of queue) {
    for (const child of Object.values(node).flat().filter(isNode)) {
      parents.set(child, node);
      queue.push(child);
    }
  }
  return parents;
}

/** The `b` of `a.b` or `a["b"]`. */
export function memberName({ computed, property }: ES.MemberExpression): string | undefined {
  if (!computed) return property.type === "Identifier" ? property.name : undefined;
  return property.type === "Literal" ? String(property.value) : undefined;
}

/** The names in `a.b.c`, if the expression is no more than that. */
export function namePath(node: ES.Node): string[] | undefined {
  if (node.type === "Identifier") return [node.name];
  if (node.type !== "MemberExpression") return undefined;
  const [path, name] = [namePath(node.object), memberName(node)];
  return path && name !== undefined ? [...path, name] : undefined;
}

export function isAssigned(node: ES.Node, parents: Parents): boolean {
  const parent = parents.get(node)!;
  switch (parent.type) {
    case "AssignmentExpression":
    case "AssignmentPattern":
    case "ForInStatement":
    case "ForOfStatement":
      return parent.left === node;
    case "UpdateExpression":
    case "ArrayPattern":
    case "RestElement":
      return true;
    case "UnaryExpression":
      return parent.operator === "delete";
    case "Property":
      return parent.value === node && parents.get(parent)!.type === "ObjectPattern";
    default:
      return false;
  }
}

export function isCalled(node: ES.Node, parents: Parents): boolean {
  const parent = parents.get(node)!;
  if (parent.type === "TaggedTemplateExpression") return parent.tag === node;
  return parent.type === "CallExpression" && parent.callee === node;
}

export function isFunctionNode(node: ES.Node): node is ES.Function {
  return ["FunctionDeclaration", "FunctionExpression", "ArrowFunctionExpression"].includes(node.type);
}

/** What a call calls. Compilers write the call of an import as `(0, module.name)()`. */
export function calleeOf({ callee }: ES.CallExpression): ES.Node {
  return callee.type === "SequenceExpression" ? callee.expressions.at(-1)! : callee;
}

/** A node and all those below it. */
export function nodesIn(root: ES.Node): ES.Node[] {
  return [root, ...parentsIn(root).keys()];
}

export const isFunctionOrClass = (node: ES.Node): boolean => isFunctionNode(node) || node.type.startsWith("Class");

export const isInside = (node: ES.Node, offset: number): boolean => startOf(node) <= offset && offset < endOf(node);
