// What a function does with an argument, including in the captured functions that it calls.
import type * as ES from "estree";
import { capturedFunctionsOf } from "../../closure/index.js";
import { type FunctionTree, treeOf } from "../../closure/syntax.js";
import { UNKNOWN, type Use, useKey } from "../../plan/use.js";
import { BoundedCache } from "../../support/bounded-cache.js";
import { type Bindings, bindingsOf } from "./bindings.js";
import { type CapturedUse, Flow } from "./flow.js";

/** An answer, and what it assumed of captured functions. The same source may capture others next time. */
interface Finding {
  readonly use: Use;
  readonly assumed: readonly { readonly question: Parameters<CapturedUse>; readonly answer: string }[];
}

interface Analysis {
  readonly bindings: Bindings;
  readonly findings: BoundedCache<string, { latest?: Finding }>;
}

/** Calls are followed this deep, and to this many functions in all, which also ends a recursion. */
const MAX_CALL_DEPTH = 8;
const MAX_CALLS = 200;
const MAX_FINDINGS = 32;

/** A tree is cached by its source, so a stream's batches share one even if they make new closures. */
const analyses = new WeakMap<FunctionTree, Analysis>();

function analysisOf(tree: FunctionTree): Analysis {
  if (!analyses.has(tree)) analyses.set(tree, { bindings: bindingsOf(tree), findings: new BoundedCache(MAX_FINDINGS) });
  return analyses.get(tree)!;
}

function follow(fn: unknown, index: number, result: Use, depth: number, budget: { calls: number }): Use {
  const tree = depth < MAX_CALL_DEPTH && budget.calls-- > 0 ? treeOf(fn) : undefined;
  if (!tree || tree.root.type === "ClassExpression" || tree.root.async) return UNKNOWN;
  const root: ES.Function = tree.root;
  const { bindings, findings } = analysisOf(tree);
  if (!bindings.areCertain) return UNKNOWN;

  const captured = capturedFunctionsOf(fn as () => unknown);
  const ask: CapturedUse = (path, at, returned) => follow(captured(path), at, returned, depth + 1, budget);
  const slot = findings.obtain(index + useKey(result), () => ({}));
  const { latest } = slot;
  if (latest?.assumed.every(({ question, answer }) => useKey(ask(...question)) === answer)) return latest.use;

  const assumed: Finding["assumed"][number][] = [];
  const flow = new Flow(tree, bindings, result, (...question) => {
    const answer = ask(...question);
    assumed.push({ question, answer: useKey(answer) });
    return answer;
  });
  slot.latest = { use: flow.parameterUse(root, index), assumed };
  return slot.latest.use;
}

/** The use of a function's argument at `index`, given the use of its result. */
export function argumentUse(fn: unknown, index: number, result: Use): Use {
  return follow(fn, index, result, 0, { calls: MAX_CALLS });
}
