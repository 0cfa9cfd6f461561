import type { Rewritten, StageView } from "../plan/rewrite.js";
import { UNKNOWN } from "../plan/use.js";
import { recordUse } from "./uses/index.js";

/**
 * A shuffle carries only the fields that are read after it. Its output outlives the job, so this needs every consumer
 * that it will ever have, as a stream's graph gives them.
 */
export function* narrowShuffle(stage: StageView): Generator<Rewritten> {
  const shuffle = stage.finalConsumersOf(stage.root)?.at(0);
  const use = shuffle?.kind === "shuffle" ? recordUse(stage, stage.root) : UNKNOWN;
  if (use !== UNKNOWN) yield { node: stage.root, hints: { use } };
}
