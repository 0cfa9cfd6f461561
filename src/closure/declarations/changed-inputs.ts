// Tells whether the variables that a value was made from may differ by the time that a worker makes it.
import type * as ES from "estree";
import { functionsAround } from "../module-syntax.js";
import { endOf, nodesIn, startOf } from "../syntax-tree.js";
import { FILLS, mutationsIn } from "./mutations.js";
import { type Declaration, targetOf } from "./targets.js";

const overlap = (a: readonly string[], b: readonly string[]): boolean =>
  a.every((key, at) => at >= b.length || key === b[at]);

/** The expressions in a declaration's module that change what the declaration reads as it runs. */
export function changesToInputs({ module, node }: Declaration): ES.Node[] {
  const isReadAtOnce = (use: ES.Node): boolean => {
    const parent = module.parents.get(use)!;
    const isWholeName = parent.type !== "MemberExpression" || !targetOf(module, parent);
    return isWholeName && functionsAround(module, use).length === 0;
  };
  return nodesIn(node)
    .filter(isReadAtOnce)
    .flatMap((use) => {
      const used = targetOf(module, use);
      if (used?.kind !== "variable" || used.variable.defs[0].node === node) return [];
      const writes = used.variable.references.filter((one) => one.isWrite() && !one.init);
      const mutations = mutationsIn(module).filter(({ target, node: at, method, isAwaited, isUnlikely }) => {
        const isSame = target.kind === "variable" && target.variable === used.variable;
        const isCertain = method === undefined ? at.type !== "CallExpression" : FILLS.test(method) && !isAwaited;
        return isSame && isCertain && !isUnlikely && overlap(target.path, used.path);
      });
      return [...writes.map(({ identifier }) => identifier as ES.Node), ...mutations.map((one) => one.node)];
    });
}

/** Whether a function inside the value reads an outer variable, and so would see the driver's later changes to it. */
export function readsVariablesLater({ module, node }: Declaration): boolean {
  const depth = functionsAround(module, node).length;
  return nodesIn(node).some((use) => {
    const declarer = module.resolved.get(use)?.defs[0].name as ES.Node | undefined;
    const isOuter = declarer && (startOf(declarer) < startOf(node) || startOf(declarer) >= endOf(node));
    return isOuter && functionsAround(module, use).length > depth;
  });
}
