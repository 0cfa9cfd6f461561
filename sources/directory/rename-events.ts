/**
 * Records whether the latest change event for each name was a `rename`, which means that the file was moved in and not
 * written since. Timestamps cannot show that: `chmod` changes them in the same way, and a rename in the same clock tick
 * as the last write does not change them at all.
 */
export class RenameEvents {
  private readonly wasMovedByName = new Map<string, boolean>();
  private recent = new Set<string>();
  private older = new Set<string>();

  record(event: string, name: string): void {
    // Other systems merge a file's creation and its first writes into one event.
    if (process.platform !== "linux") return;
    this.wasMovedByName.set(name, event === "rename");
    this.recent.add(name);
  }

  /** Returns `undefined` if no event was recorded for the name. */
  wasMovedIn(name: string): boolean | undefined {
    return this.wasMovedByName.get(name);
  }

  /**
   * Call this after each scan. The event of an untracked name is kept for one more scan, which may still find the file.
   */
  forgetUntracked(tracked: ReadonlyMap<string, unknown>): void {
    for (const name of this.older) if (!tracked.has(name) && !this.recent.has(name)) this.wasMovedByName.delete(name);
    this.older = this.recent;
    this.recent = new Set();
  }

  /** To be called when events were missed. */
  forgetAll(): void {
    this.wasMovedByName.clear();
  }
}
