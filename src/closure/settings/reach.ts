// Tells from the syntax whether the driver may run an expression.
import type * as ES from "estree";
import { exportsOf, WHOLE_EXPORTS } from "../module-imports.js";
import { functionsAround, type ModuleSyntax } from "../module-syntax.js";
import type { Script } from "../scripts.js";
import { calleeOf, memberName, namePath } from "../syntax-tree.js";

/** A function that is passed to one of these runs on the workers, even if its job has yet to start. */
const SENDS_FUNCTION =
  /^(onWorkerStart|perWorker|(map|flatMap|tryMap)([A-Z].*)?|foreach(Partition)?|filter|keyBy|(reduce|fold|aggregate|combine)ByKey.*|updateStateByKey)$/;

function isSent({ parents }: ModuleSyntax, node: ES.Node): boolean {
  const call = parents.get(node);
  if (call?.type !== "CallExpression" || call.callee === node) return false;
  const callee = calleeOf(call);
  return SENDS_FUNCTION.test((callee.type === "MemberExpression" ? memberName(callee) : namePath(callee)?.[0]) ?? "");
}

/** Tsx passes each function to `__name`, which returns it. */
function namingCallOf({ parents }: ModuleSyntax, node: ES.Node): ES.Node | undefined {
  const call = parents.get(node);
  return call?.type === "CallExpression" && namePath(call.callee)?.[0] === "__name" ? call : undefined;
}

/** Esbuild lists a module's exports again, in `0 && (module.exports = { … })`. */
function isDead({ parents }: ModuleSyntax, node: ES.Node): boolean {
  for (let parent = parents.get(node); parent; parent = parents.get(parent)) {
    if (parent.type === "LogicalExpression" && parent.operator === "&&") return (parent.left as ES.Literal).value === 0;
  }
  return false;
}

/** The nodes that stand for a function: each use of its variable, or else the function itself. */
function mentionsOf(module: ModuleSyntax, fn: ES.Node): { uses: ES.Node[]; names: readonly ES.Node[] } {
  const value = namingCallOf(module, fn) ?? fn;
  const declarer = fn.type === "FunctionDeclaration" ? fn : module.parents.get(value)!;
  const variable = module.scopes
    .flatMap(({ variables }) => variables)
    .find(({ defs: [definition] }) => definition?.node === declarer && definition.type !== "Parameter");
  if (!variable) return { uses: [value], names: [] };
  const uses = variable.references.filter((one) => one.isRead()).map(({ identifier }) => identifier as ES.Node);
  return {
    uses: uses.filter((use) => !namingCallOf(module, use) && !isDead(module, use)),
    names: [value, ...(variable.identifiers as ES.Node[])],
  };
}

export function mayRunOnDriver(module: ModuleSyntax, node: ES.Node, scripts: readonly Script[]): boolean {
  const exported = [...exportsOf(module).named];
  const isNamedElsewhere = (name: string): boolean =>
    name === "default" ||
    name === WHOLE_EXPORTS ||
    scripts.some((script) => script !== module.script && script.source!.text.includes(name));
  const queue = new Set([node]);
  for (const one of queue) {
    const fn = functionsAround(module, one).at(0);
    if (!fn) return true;
    const { uses, names } = mentionsOf(module, fn);
    const exports = exported.filter(([, value]) => [...uses, ...names].includes(value as ES.Node));
    if (exports.some(([name]) => isNamedElsewhere(name))) return true;
    for (const use of uses) if (!isSent(module, use) && !exports.some(([, value]) => value === use)) queue.add(use);
  }
  return false;
}
