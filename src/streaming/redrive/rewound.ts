// A rewind may redo a letter's own batch. If the record is then accepted, the letter must not go in as well.
import type { JournalSummary } from "../checkpoint/journal-records.js";
import { deadLettersPathOf } from "../dead-letters.js";
import { batchTimeOf, type Letter } from "./letter.js";
import { lettersInFolder } from "./letter-files.js";

export const SUPERSEDED = "a rewind has redone its batch, whose dead letters no longer include it";

/** Returns a test of whether a letter's batch has been redone, and no longer has that letter. */
export function supersededTest(
  root: string,
  { streamId, redone = [] }: Pick<JournalSummary, "streamId" | "redone">,
): (letter: Letter & { readonly id: string }) => Promise<boolean> {
  const present = new Map<number, Set<string | undefined>>();
  return async ({ id, redrive }) => {
    const timeMs = batchTimeOf(id);
    const latest = redone.findLast(({ firstMs, lastMs }) => firstMs <= timeMs && timeMs <= lastMs);
    if (!latest || latest.rewindId === redrive?.rewindId) return false;
    if (!present.has(timeMs)) {
      const found = await lettersInFolder(deadLettersPathOf(root, streamId, timeMs));
      present.set(timeMs, new Set(found.map(({ letter }) => letter.id)));
    }
    return !present.get(timeMs)!.has(id);
  };
}
