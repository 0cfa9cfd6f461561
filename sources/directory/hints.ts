import { resolve } from "node:path";
import type { FSWatcher } from "chokidar";
import { errorMessage } from "../../src/support/errors.js";
import { nameIn, type Zone } from "./zone.js";

/** Past this, events are dropped and everything is checked, so that a stalled stream does not hoard them. */
const MAX_HINTS = 100_000;

export interface Hinted {
  readonly names: ReadonlySet<string>;
  readonly hasOverflowed: boolean;
}

/** The names that the system says have changed. Events can be lost, so nothing relies on them alone. */
export class Hints {
  private names = new Set<string>();
  /** From a watched path to its name in the zone. */
  private readonly folders = new Map<string, string>();
  private watcher: FSWatcher | undefined;

  constructor(private readonly zone: Zone) {}

  async start(): Promise<void> {
    const { FSWatcher } = await import("chokidar");
    // With every file ignored, chokidar keeps nothing for each and still passes on the system's own events.
    const ignored = (path: string): boolean => !this.folders.has(resolve(path));
    this.watcher = new FSWatcher({ ignored, depth: 0, ignoreInitial: true, atomic: false, persistent: false })
      .on("raw", (_event, entry, details) => {
        const folder = this.folders.get(resolve((details as { watchedPath?: string }).watchedPath ?? ""));
        if (entry && folder !== undefined && this.names.size < MAX_HINTS) this.names.add(nameIn(folder, entry));
      })
      .on("error", (error) => {
        const message = `Cannot watch ${this.zone.config.root}: ${errorMessage(error)}. Changes may be noticed late.`;
        this.zone.warnOnce(message, "watch");
      });
  }

  watch(folder: string): void {
    const path = this.zone.pathOf(folder);
    this.folders.set(path, folder);
    this.watcher?.add(path);
  }

  /** chokidar lets go of a directory that is gone by itself. Its `unwatch` would remember the path for ever. */
  forget(folder: string): void {
    this.folders.delete(this.zone.pathOf(folder));
  }

  take(): Hinted {
    const { names } = this;
    this.names = new Set();
    return { names, hasOverflowed: names.size >= MAX_HINTS };
  }

  async close(): Promise<void> {
    const { watcher } = this;
    this.watcher = undefined;
    await watcher?.close();
  }
}
