import { once } from "node:events";
import { resolve } from "node:path";
import type { FSWatcher } from "chokidar";
import { errorMessage } from "../../src/connectors/index.js";
import { nameIn, type WatchedDirectory } from "./watched-directory.js";

/** Past this, events are dropped and a full scan follows, so that memory stays bounded while a stream is stalled. */
const MAX_PENDING_EVENTS = 100_000;
const MAX_GONE_FOLDERS = 1000;
const MAX_READY_WAIT_MS = 1000;

export interface ChangeEvents {
  readonly names: ReadonlySet<string>;
  /** Some events were missed, so a full scan is needed. */
  readonly hasGaps: boolean;
}

/** Collects the names for which the OS reports change events. Events can be lost, so the scanner also polls. */
export class ChangeWatcher {
  private names = new Set<string>();
  private hasGaps = false;
  /** Maps the absolute path of each watched folder to its name within the watched directory. */
  private readonly folders = new Map<string, string>();
  /**
   * Paths of removed folders. chokidar remembers them, and may ignore a new folder at one until the watcher is
   * replaced.
   */
  private readonly gonePaths = new Set<string>();
  private needsNewWatcher: boolean;
  private watcher: FSWatcher | undefined;

  constructor(private readonly watchedDir: WatchedDirectory) {
    this.needsNewWatcher = watchedDir.config.pollMs === undefined && !watchedDir.context.once;
  }

  /** Watches a folder that is new, or that has replaced another at the same path. */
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

  /** Creates or replaces the chokidar watcher if that is needed. Call it after a series of `watch` calls. */
  async renewIfNeeded(): Promise<void> {
    if (!this.needsNewWatcher) return;
    await this.close();
    this.watchedDir.renameEvents.forgetAll();
    const { FSWatcher } = await import("chokidar");
    // With every file ignored, chokidar keeps no per-file state but still emits the OS's raw events.
    const ignored = (path: string): boolean => !this.folders.has(resolve(path));
    this.watcher = new FSWatcher({ ignored, depth: 0, ignoreInitial: true, atomic: false, persistent: false })
      .on("raw", (event, entry, details) => {
        const folder = this.folders.get(resolve((details as { watchedPath?: string }).watchedPath ?? ""));
        if (!entry || folder === undefined) return;
        if (this.names.size >= MAX_PENDING_EVENTS) return this.watchedDir.renameEvents.forgetAll();
        this.names.add(nameIn(folder, entry));
        this.watchedDir.renameEvents.record(event, nameIn(folder, entry));
      })
      // Changes between the directory listing and now raised no events.
      .on("ready", () => (this.hasGaps = true))
      .on("error", (error) => {
        const message = `Cannot watch ${this.watchedDir.config.root}: ${errorMessage(error)}. Changes may be noticed late.`;
        this.watchedDir.warnOnce(message, "watch");
      })
      .add([...this.folders.keys()]);
    // `afterRead` relies on rename events to recognise files that were moved in, so wait until the watcher is active.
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
