import type * as ES from "estree";
import { functionsAround } from "../module-syntax.js";
import { endOf, startOf, nodesIn } from "../syntax-tree.js";
import { FILLS, mutationsIn } from "./mutations.js";
import { type Declaration, targetOf } from "./targets.js";

const overlap = (a: readonly string[], b: readonly string[]): boolean =>
  a.every((key, at) => at >= b.length || key === b[at]);

/** A later top-level statement that changes what a declaration was made from, so that a worker would make another value. */
export function laterChangeToInput({ module, node }: Declaration): ES.Node | undefined {
  const isTopLevel = (one: ES.Node): boolean => functionsAround(module, one).length === 0;
  const isLater = (one: ES.Node): boolean => startOf(one) >= endOf(node) && isTopLevel(one);
  const isWhole = (one: ES.Node): boolean =>
    module.parents.get(one)!.type !== "MemberExpression" || !targetOf(module, module.parents.get(one)!);
  for (const use of nodesIn(node).filter((one) => isTopLevel(one) && isWhole(one))) {
    const used = targetOf(module, use);
    if (used?.kind !== "variable" || used.variable.defs[0].node === node) continue;
    const write = used.variable.references.find((one) => one.isWrite() && isLater(one.identifier as ES.Node));
    if (write) return write.identifier as ES.Node;
    const mutation = mutationsIn(module).find(({ target, node: at, method, isAwaited }) => {
      const isSame = target.kind === "variable" && target.variable === used.variable && overlap(target.path, used.path);
      return (
        isSame &&
        isLater(at) &&
        !isAwaited &&
        (method === undefined ? at.type !== "CallExpression" : FILLS.test(method))
      );
    });
    if (mutation) return mutation.node;
  }
  return undefined;
}
