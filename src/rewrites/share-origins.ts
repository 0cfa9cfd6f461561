import { formatReadBy } from "../builders/inputs.js";
import type { Rewritten, StageView } from "../plan/rewrite.js";
import { fieldsRead, fieldUse, UNKNOWN } from "../plan/use.js";
import { useWithinStage } from "./uses/index.js";
import { gathersRecords } from "./uses/steps.js";

/** A file's records share one origin, and their offsets are not found, if no step could tell. */
export function* shareOrigins(stage: StageView): Generator<Rewritten> {
  const readers = [...stage.members].filter((node) => formatReadBy(node)?.withOrigin);
  // A function that is given two records, as after a join or a shuffle, could see that their origins are one object.
  if (readers.length === 0 || [...stage.members].some(gathersRecords)) return;
  for (const node of readers) {
    const use = fieldUse(useWithinStage(stage, node), "origin");
    if (use === UNKNOWN || use.isChanged || (fieldsRead(use)?.includes("offset") ?? true)) continue;
    yield { node, hints: { sharesOrigin: true }, note: "finds no offsets" };
  }
}
