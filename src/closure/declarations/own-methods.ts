// Tells whether a method of the user's changes its object. Unlike a package's, its code is short enough to follow.
import type * as ES from "estree";
import { helperCalledBy, isAssigningHelper } from "../lowered-privates.js";
import { moduleSyntaxOf } from "../module-syntax.js";
import { ReceiverUses } from "../receiver-uses.js";
import { type AnyFunction, sourceOf } from "../reflect.js";
import { Inspection, isUsersFunction } from "../site.js";
import { syntaxOf } from "../syntax.js";
import { isAssigned, memberName, nodesIn } from "../syntax-tree.js";
import { FILLS, PREPARES, useOf } from "./mutations.js";

const REMOVES = /^(delete|clear|pop|shift|splice)$/;
const LOOKS_UP = /^(get|has|peek)$/;

function changesState(fn: AnyFunction): boolean {
  const syntax = syntaxOf(sourceOf(fn));
  if (!syntax) return true;
  const { root, parents } = syntax.tree;
  // A factory keeps its object's state in variables. A top-level variable is not that: it is sent with each job.
  const topLevel = moduleSyntaxOf(new Inspection(fn).site.script)?.variables;
  const kept = syntax.variables.filter(({ name }) => !topLevel?.has(name) && !(name in globalThis));
  const isState = (node: ES.Node): boolean => {
    if (node.type === "MemberExpression") return isState(node.object);
    if (node.type === "Identifier") return kept.some(({ name }) => name === node.name);
    return node.type === "ThisExpression" || (node.type === "CallExpression" && helperCalledBy(node) !== undefined);
  };
  const methodOf = (node: ES.Node): string => {
    const callee = node.type === "CallExpression" ? node.callee : undefined;
    const isOnMember = callee?.type === "MemberExpression" && callee.object.type !== "ThisExpression";
    return (isOnMember && isState(callee.object) && memberName(callee)) || "";
  };
  const nodes = nodesIn(root);
  // What is looked up first, or set with `??=`, is a cache, which a worker's own object fills in the same way.
  const isCaching = nodes.some((node) => LOOKS_UP.test(methodOf(node)));
  return nodes.some((node) => {
    if (node.type === "CallExpression") {
      const [helper, method, use] = [helperCalledBy(node), methodOf(node), useOf(node, parents)];
      if (helper !== undefined) return isAssigningHelper(helper);
      if (use === "awaited") return PREPARES.test(method);
      return use !== "used" && !isCaching && (FILLS.test(method) || REMOVES.test(method));
    }
    const isVariable = node.type === "Identifier" && parents.get(node)!.type !== "Property";
    if ((node.type !== "MemberExpression" && !isVariable) || !isState(node) || !isAssigned(node, parents)) return false;
    return !/^(\?\?|\|\|)=$/.test((parents.get(node) as ES.AssignmentExpression).operator ?? "");
  });
}

/** Whether the method, or one that it calls on the same object, changes that object. */
export function changesItsObject(method: AnyFunction, object: object): boolean {
  const { functions } = new ReceiverUses(object, () => object).addFunction(method);
  return [method, ...functions].filter(isUsersFunction).some(changesState);
}
