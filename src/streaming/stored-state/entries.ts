import { storedEntries, type StoredEntry } from "../../task/state/stored-entries.js";
import { copyState, type CopyRequest, type StateCopy } from "./copy.js";
import { KeySearch } from "./key-search.js";

export interface StateEntries extends Pick<StateCopy, "committedTimeMs" | "rewindNotice"> {
  /** Stand-ins, which are read from the copy as they are asked for. */
  readonly entries: Iterable<StoredEntry>;
}

function* entriesIn({ layout, partitions }: StateCopy, search?: KeySearch): Generator<StoredEntry, void> {
  for (const blocks of partitions) yield* storedEntries(layout, blocks, { isWanted: search?.matches });
}

/** A step's entries as of the last commit, or only those of the keys that `key` names. */
export async function readState(request: CopyRequest, key: string | undefined): Promise<StateEntries> {
  const search = key === undefined ? undefined : new KeySearch(key);
  let copy = await copyState(search ? { ...request, select: search.likelyPartitions } : request);
  if (search?.mayBeElsewhere(copy.step) && entriesIn(copy, search).next().done)
    copy = await copyState({ ...request, select: undefined });
  return { committedTimeMs: copy.committedTimeMs, rewindNotice: copy.rewindNotice, entries: entriesIn(copy, search) };
}
