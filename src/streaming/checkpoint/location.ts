import { createHash } from "node:crypto";
import { mkdirSync } from "node:fs";
import { isRemotePath } from "../../storage/paths.js";
import type { Json } from "../../support/json.js";
import { Journal, readJournal } from "./journal.js";
import { CheckpointLock } from "./lock.js";

export const STEPS = "steps";
export const SOURCES = "sources";
/** Has a folder of committed input for each source that keeps its own. No working copy includes it. */
export const SOURCE_HISTORY = "source-history";

/** A source's name may be a path or any other text, so its folder is named by a hash. */
export const sourceFolderOf = (name: string): string => createHash("sha256").update(name).digest("hex").slice(0, 16);

/** Where a checkpoint is kept, once it is locked. */
export interface CheckpointLocation {
  /** The path or URL that the user configured. */
  readonly path: string;
  /** The local directory that has its steps and sources. For a remote checkpoint, it is a working copy. */
  readonly directory: string;
  readonly journal: Pick<Journal, "isWorthCompacting" | "compact" | "append">;
  /** What the journal held when it was opened. */
  readonly records: readonly Json[] | undefined;
  /**
   * Throws unless this process still holds the lock. With `isBrief`, it does not wait for an unreachable remote store.
   */
  checkLock(options?: { readonly isBrief: boolean }): void | Promise<void>;
  /** Makes the files in a folder of `directory` as durable as the journal. A remote checkpoint uploads them. */
  persist(folder: typeof STEPS | typeof SOURCES): Promise<void>;
  close(): Promise<void>;
}

export async function openCheckpointLocation(path: string): Promise<CheckpointLocation> {
  if (isRemotePath(path)) return (await import("./remote-location.js")).openRemoteLocation(path);
  mkdirSync(path, { recursive: true });
  const lock = await CheckpointLock.acquire(path);
  const journal = new Journal(path);
  const close = (): Promise<void> => journal.close().finally(() => lock.release());
  try {
    const records = await readJournal(path);
    // `persist` has nothing to do: on a local disk, each writer syncs its own files.
    return {
      path,
      directory: path,
      journal,
      records,
      checkLock: () => lock.checkHeld(),
      persist: async () => {},
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}
