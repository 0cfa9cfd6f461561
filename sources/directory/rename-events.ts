/**
 * How each name got its file, as the system's events tell. A file that was moved in has a `rename` and no `change`
 * after it. Its times cannot show that: `chmod` moves them alike, and a quick rename does not move them at all.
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

  /** Gives `undefined` if nothing was heard of it. */
  wasMovedIn(name: string): boolean | undefined {
    return this.wasMovedByName.get(name);
  }

  /** To be called after each look. A name gets one more look to be found. */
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
