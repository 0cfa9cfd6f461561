import { relative, sep } from "node:path";
import type { ScannedFile } from "./file-identity.js";
import type { MovedFileFinder } from "./layout.js";
import type { ScanResult } from "./scanner.js";
import type { TrackedFile } from "./tracked-file.js";
import type { WatchedDirectory } from "./watched-directory.js";

/** A file may move again between being found and the `stat` call. */
const MAX_SEARCH_ATTEMPTS = 3;

/**
 * Follows moves of files whose identity is part of their name, such as the messages of a Maildir. A move by link and
 * unlink leaves a file under two names for a while. Only one name is tracked, and the other takes over when it is
 * unlinked.
 */
export class MoveTracker {
  private readonly byKey = new Map<string, TrackedFile>();

  constructor(
    private readonly watchedDir: WatchedDirectory,
    private readonly byName: ReadonlyMap<string, TrackedFile>,
  ) {}

  attach(file: TrackedFile): void {
    const key = this.keyOf(file);
    if (key !== undefined) this.byKey.set(key, file);
  }

  forget(file: TrackedFile): void {
    const key = this.keyOf(file);
    if (key !== undefined && this.byKey.get(key) === file) this.byKey.delete(key);
  }

  /**
   * Removes second hard links from the scan result. If the scan saw only one side of a move, this adds the other side.
   */
  reconcile(scanResult: ScanResult): void {
    const finder = this.watchedDir.config.layout?.newFinder();
    if (!finder) return;
    const arrived = new Set<string>();
    for (const [name, stat] of [...scanResult]) {
      const key = stat && !this.byName.has(name) ? this.keyOf({ name, stat }) : undefined;
      if (key === undefined) continue;
      const tracked = this.byKey.get(key);
      if (arrived.has(key) || (tracked && !this.hasLeft(tracked.name, scanResult))) scanResult.delete(name);
      else arrived.add(key);
    }
    for (const [name, stat] of [...scanResult]) {
      const tracked = stat ? undefined : this.byName.get(name);
      const key = tracked && this.keyOf(tracked);
      const successor = key === undefined || arrived.has(key) ? undefined : this.search(finder, name);
      if (successor) scanResult.set(successor.name, successor.stat);
    }
  }

  private keyOf({ name, stat }: ScannedFile): string | undefined {
    const identity = this.watchedDir.config.layout?.identityOf(this.watchedDir.pathOf(name));
    return identity && `${stat.id} ${identity}`;
  }

  private hasLeft(name: string, scanResult: ScanResult): boolean {
    if (this.watchedDir.statOf(name) !== undefined) return scanResult.has(name) && scanResult.get(name) === undefined;
    scanResult.set(name, undefined);
    return true;
  }

  private search(finder: MovedFileFinder, formerName: string): ScannedFile | undefined {
    for (let tries = 0; tries < MAX_SEARCH_ATTEMPTS; tries++) {
      const path = finder.find(this.watchedDir.pathOf(formerName));
      const name = path && relative(this.watchedDir.config.root, path).replaceAll(sep, "/");
      if (!name || name.startsWith("../")) break;
      const stat = this.watchedDir.statOf(name);
      if (stat) return { name, stat };
    }
    return undefined;
  }
}
