import { existsSync, mkdirSync, readdirSync, statSync } from "node:fs";
import { join, relative } from "node:path";
import { Scratch } from "../../backends/scratch.js";
import { joinPath, remoteParent } from "../../storage/paths.js";
import { bestEffortRemote, remote } from "../../storage/remote/gateway.js";
import { REPLACED_PREFIX } from "../../storage/remote/hdfs/rename.js";
import { filesInRemote } from "../../storage/remote/list.js";
import { mapConcurrently, type RemoteEntry } from "../../storage/remote/store.js";
import { download, upload } from "../../storage/remote/transfer.js";
import { errorCode } from "../../support/errors.js";
import { SOURCES, STEPS, type CheckpointLocation } from "./location.js";
import { RemoteJournal } from "./remote-journal.js";
import { RemoteLock } from "./remote-lock.js";

/** HttpFS replaces a file by two renames. If a process died between them, this undoes the first. */
function withReplacedRestored(files: readonly RemoteEntry[]): Promise<RemoteEntry[]> {
  const paths = new Set(files.map(({ path }) => path));
  return mapConcurrently(files, async (file) => {
    if (!file.name.startsWith(REPLACED_PREFIX)) return file;
    const name = file.name.slice(REPLACED_PREFIX.length);
    const path = joinPath(remoteParent(file.path), name);
    if (paths.has(path)) return file;
    await remote.request("move", file.path, path);
    return { ...file, path, name };
  });
}

/** A local copy of the files of a remote checkpoint. Steps and sources write here, as they would to a local one. */
class WorkingCopy {
  /** The size and modification time of each local file when it was last synced, by its path within the checkpoint. */
  private readonly syncedStats = new Map<string, string | undefined>();

  constructor(
    private readonly checkpoint: string,
    private readonly directory: string,
  ) {}

  async fetch(folder: string): Promise<void> {
    const files = await filesInRemote(remote, joinPath(this.checkpoint, folder), () => true);
    await mapConcurrently(await withReplacedRestored(files), async ({ path, size, id, name: ownName }) => {
      const name = path.slice(this.checkpoint.length + 1);
      // A hidden file is an upload that a crash interrupted. The first `persist` removes it.
      if (!ownName.startsWith("."))
        await download({ path, start: 0, end: size, fileId: id }, join(this.directory, name));
      this.syncedStats.set(name, this.fileStatOf(name));
    });
  }

  async persist(folder: string): Promise<void> {
    const names = new Set(this.namesIn(folder));
    await mapConcurrently([...names], async (name) => {
      const fileStat = this.fileStatOf(name);
      if (fileStat === undefined || fileStat === this.syncedStats.get(name)) return;
      await upload(join(this.directory, name), joinPath(this.checkpoint, name)).catch((error: unknown) => {
        // A source may have deleted the file in the meantime.
        if (errorCode(error) !== "ENOENT") throw error;
      });
      this.syncedStats.set(name, fileStat);
    });
    const deleted = [...this.syncedStats.keys()].filter((name) => name.startsWith(`${folder}/`) && !names.has(name));
    await remote.requestEach(
      "removeFile",
      deleted.map((name) => [joinPath(this.checkpoint, name)]),
    );
    for (const name of deleted) this.syncedStats.delete(name);
  }

  private namesIn(folder: string): string[] {
    const path = join(this.directory, folder);
    const entries = existsSync(path) ? readdirSync(path, { recursive: true, withFileTypes: true }) : [];
    return entries.flatMap((entry) =>
      entry.isFile() ? relative(this.directory, join(entry.parentPath, entry.name)) : [],
    );
  }

  private fileStatOf(name: string): string | undefined {
    const stats = statSync(join(this.directory, name), { throwIfNoEntry: false });
    return stats && `${stats.size} ${stats.mtimeMs}`;
  }
}

export async function openRemoteLocation(path: string): Promise<CheckpointLocation> {
  const lock = await RemoteLock.acquire(path);
  const scratch = new Scratch();
  const close = (): Promise<void> => lock.release().finally(() => scratch.remove());
  try {
    const directory = scratch.path;
    const [journal, copy] = [new RemoteJournal(path), new WorkingCopy(path, directory)];
    mkdirSync(directory, { recursive: true, mode: 0o700 });
    const records = await journal.read();
    for (const folder of [STEPS, SOURCES]) await copy.fetch(folder);
    return {
      path,
      directory,
      journal,
      records,
      checkLock: (options) => lock.checkHeld(options?.isBrief ? bestEffortRemote : remote),
      persist: (folder) => copy.persist(folder),
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}
