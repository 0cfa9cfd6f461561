import { once } from "node:events";
import { resolve } from "node:path";
import type { FSWatcher } from "chokidar";
import { errorMessage } from "../../src/connectors/index.js";
import { nameIn, type WatchedDirectory } from "./watched-directory.js";

/** Past this, events are dropped and everything is checked, so that a stalled stream does not hoard them. */
const MAX_PENDING_EVENTS = 100_000;
const MAX_GONE_FOLDERS = 1000;
const MAX_READY_WAIT_MS = 1000;

export interface ChangeEvents {
  readonly names: ReadonlySet<string>;
  /** Some events are known to be missing. */
  readonly hasGaps: boolean;
}

/** The names that the system says have changed. Events can be lost, so nothing relies on them alone. */
export class ChangeWatcher {
  private names = new Set<string>();
  private hasGaps = false;
  /** From a watched path to its name in the zone. */
  private readonly folders = new Map<string, string>();
  /** chokidar remembers these, and may not watch a new directory at one of them. Only a new watcher cures that. */
  private readonly gonePaths = new Set<string>();
  private needsNewWatcher: boolean;
  private watcher: FSWatcher | undefined;

  constructor(private readonly watchedDir: WatchedDirectory) {
    this.needsNewWatcher = watchedDir.config.pollMs === undefined && !watchedDir.context.once;
  }

  /** Watches a directory that is new, or has taken another's place. */
  watch(folder: string): void {
    const path = this.watchedDir.pathOf(folder);
    const wasWatched = this.folders.has(path) || this.gonePaths.has(path);
    this.folders.set(path, folder);
    if (this.watcher && (wasWatched || this.gonePaths.size > MAX_GONE_FOLDERS)) this.needsNewWatcher = true;
    else this.watcher?.add(path);
  }

  forget(folder: string): void {
    const path = this.watchedDir.pathOf(folder);
    if (this.folders.delete(path) && this.watcher) this.gonePaths.add(path);
  }

  /** To be called after a run of calls of `watch`. */
  async renewIfNeeded(): Promise<void> {
    if (!this.needsNewWatcher) return;
    await this.close();
    this.watchedDir.renameEvents.forgetAll();
    const { FSWatcher } = await import("chokidar");
    // With every file ignored, chokidar keeps nothing for each and still passes on the system's own events.
    const ignored = (path: string): boolean => !this.folders.has(resolve(path));
    this.watcher = new FSWatcher({ ignored, depth: 0, ignoreInitial: true, atomic: false, persistent: false })
      .on("raw", (event, entry, details) => {
        const folder = this.folders.get(resolve((details as { watchedPath?: string }).watchedPath ?? ""));
        if (!entry || folder === undefined) return;
        if (this.names.size >= MAX_PENDING_EVENTS) return this.watchedDir.renameEvents.forgetAll();
        this.names.add(nameIn(folder, entry));
        this.watchedDir.renameEvents.record(event, nameIn(folder, entry));
      })
      // Nothing was heard between the listing and now.
      .on("ready", () => (this.hasGaps = true))
      .on("error", (error) => {
        const message = `Cannot watch ${this.watchedDir.config.root}: ${errorMessage(error)}. Changes may be noticed late.`;
        this.watchedDir.warnOnce(message, "watch");
      })
      .add([...this.folders.keys()]);
    // `afterRead` knows a file that was moved in by its event, so the first one must not be missed.
    if (!this.watchedDir.config.removesFiles || this.folders.size === 0) return;
    await once(this.watcher, "ready", { signal: AbortSignal.timeout(MAX_READY_WAIT_MS) }).catch(() => undefined);
  }

  take(): ChangeEvents {
    const { names, hasGaps } = this;
    this.names = new Set();
    this.hasGaps = false;
    return { names, hasGaps: hasGaps || names.size >= MAX_PENDING_EVENTS };
  }

  async close(): Promise<void> {
    const { watcher } = this;
    this.watcher = undefined;
    this.needsNewWatcher = false;
    this.gonePaths.clear();
    await watcher?.close();
  }
}
