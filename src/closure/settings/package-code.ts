// Tells from the code of a package's method what a call of it changes.
import type * as ES from "estree";
import { read } from "../declarations/live-values.js";
import { enclosingFunctionOf } from "../declarations/mutations.js";
import { bindingOf, scopeOf } from "../inspector.js";
import { type AnyFunction, isFunction, isNative, type PropertyBag, sourceOf } from "../reflect.js";
import { Inspection } from "../site.js";
import { syntaxOf } from "../syntax.js";
import { calleeOf, memberName, namePath, nodesIn } from "../syntax-tree.js";

/** `object` is the method's `this`, and `package` is the variables that the package's functions share. */
export type State = "object" | "package";

const STORES = /^(set|add|push|unshift)$/;
/** A setter does its work within a few calls. Further down are the caches and counters of the package's machinery. */
const MAX_CALL_DEPTH = { object: 3, package: 2 };
const MAX_FUNCTIONS = 40;

interface Call {
  readonly fn: AnyFunction;
  readonly receiver: unknown;
}

/** The start of `a.b[c]`. Compilers write `this.#a` as a helper's call, which takes `this` first. */
function rootOf(node: ES.Node): ES.Node {
  if (node.type === "MemberExpression") return rootOf(node.object);
  return node.type === "CallExpression" && node.arguments[0]?.type === "ThisExpression" ? node.arguments[0] : node;
}

/** Where an expression stores something, and the expressions that give what it stores. */
function storeAt(node: ES.Node): { place: ES.Node; inputs: ES.Node[] } | undefined {
  if (node.type === "AssignmentExpression" && node.operator === "=") {
    return { place: node.left, inputs: [node.right] };
  }
  if (node.type !== "CallExpression" || node.callee.type !== "MemberExpression") return undefined;
  const { callee, arguments: args } = node;
  if (namePath(callee)?.join(".") === "Object.assign") return args[0] && { place: args[0], inputs: args.slice(1) };
  const isStore = STORES.test(memberName(callee) ?? "") && callee.object.type !== "ThisExpression";
  return isStore ? { place: callee.object, inputs: args } : undefined;
}

function functionCalledBy(call: ES.CallExpression): ES.Node {
  const callee = calleeOf(call);
  return callee.type === "MemberExpression" && /^(call|apply)$/.test(memberName(callee) ?? "") ? callee.object : callee;
}

/** Whether a function itself changes `state`, and the calls by which it might. */
function examine({ fn, receiver }: Call, state: State): { isChange: boolean; calls: Call[] } {
  if (isNative(fn)) {
    const binding = bindingOf(fn);
    return { isChange: false, calls: binding ? [{ fn: binding.target, receiver: binding.receiver }] : [] };
  }
  const inspection = new Inspection(fn);
  const syntax = inspection.site.script.owner === "package" ? syntaxOf(sourceOf(fn)) : undefined;
  if (!syntax) return { isChange: false, calls: [] };
  const { root, parents } = syntax.tree;
  const outer = new Set(syntax.variables.map(({ name }) => name));
  const isLocal = (node: ES.Node): boolean => {
    const parent = parents.get(node)!;
    const isKey = parent.type === "MemberExpression" && parent.property === node && !parent.computed;
    return node.type === "Identifier" && !isKey && !outer.has(node.name);
  };
  const isChange = (node: ES.Node): boolean => {
    const store = storeAt(node);
    const start = store && rootOf(store.place);
    if (state === "object") return start?.type === "ThisExpression";
    // What is loaded lazily or counted does not come from the caller.
    return start?.type === "Identifier" && outer.has(start.name) && store!.inputs.flatMap(nodesIn).some(isLocal);
  };
  const callAt = (node: ES.Node): Call[] => {
    const callee = node.type === "CallExpression" ? functionCalledBy(node) : undefined;
    const isOwn = callee?.type === "MemberExpression" && callee.object.type === "ThisExpression";
    const path = isOwn ? [memberName(callee) ?? ""] : state === "package" && callee && namePath(callee);
    if (!path || !(isOwn || outer.has(path[0]))) return [];
    const holder = (isOwn ? receiver : scopeOf(path[0], inspection.scopes)?.object) as PropertyBag;
    const called = read(holder, path)?.value;
    return isFunction(called) ? [{ fn: called, receiver: read(holder, path.slice(0, -1))?.value }] : [];
  };
  // The functions that it only defines do not run now.
  const nodes = nodesIn(root).filter(
    (node) => /^(Call|Assignment)Expression$/.test(node.type) && enclosingFunctionOf(node, parents) === root,
  );
  return { isChange: nodes.some(isChange), calls: nodes.flatMap(callAt) };
}

function search(first: Call, state: State): boolean {
  const seen = new Set<AnyFunction>();
  let calls = [first];
  for (let depth = 0; depth <= MAX_CALL_DEPTH[state]; depth++) {
    const fresh = calls.filter(({ fn }) => !seen.has(fn) && seen.size < MAX_FUNCTIONS && seen.add(fn));
    const findings = fresh.map((call) => examine(call, state));
    if (findings.some(({ isChange }) => isChange)) return true;
    calls = findings.flatMap((finding) => finding.calls);
  }
  return false;
}

const answers = { object: new WeakMap<AnyFunction, boolean>(), package: new WeakMap<AnyFunction, boolean>() };

export function changesState(fn: AnyFunction, receiver: unknown, state: State): boolean {
  if (!answers[state].has(fn)) answers[state].set(fn, search({ fn, receiver }, state));
  return answers[state].get(fn)!;
}

/** Whether a method ends by returning its object, or what another of its methods returns. */
export const mayBeFluent = (fn: AnyFunction): boolean => /\breturn this(\.\w+\([^]*\))?;?\s*\}$/.test(sourceOf(fn));
