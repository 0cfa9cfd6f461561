import type { Rewritten, StageView } from "../plan/rewrite.js";
import { fieldsRead, UNKNOWN, type Use } from "../plan/use.js";
import { recordUse } from "./uses/index.js";

/** Whether an object somewhere in the value could do without a field. */
function mayNarrow(use: Use): boolean {
  if (use === UNKNOWN) return false;
  if (fieldsRead(use)) return true;
  return !use.isChanged && [...use.fields.values(), use.items ?? UNKNOWN].some(mayNarrow);
}

/**
 * A shuffle's output outlives its job, and a later job may read any field of it. So the writer leaves fields out only
 * if every consumer that it will ever have is known, as in a stream. Otherwise each job's readers pass over them.
 */
export function* narrowShuffle(stage: StageView): Generator<Rewritten> {
  const written = stage.finalConsumersOf(stage.root)?.at(0);
  if (written?.kind === "shuffle") {
    const use = recordUse(stage, stage.root);
    if (mayNarrow(use)) {
      yield { node: stage.root, hints: { use } };
      yield { node: written, hints: {}, note: "writes only the fields in use" };
    }
  }
  for (const node of stage.members) {
    const use = node.kind === "shuffle" ? recordUse(stage, node) : UNKNOWN;
    if (mayNarrow(use)) yield { node, hints: { use }, note: "reads only the fields in use" };
  }
}
