import { relative, sep } from "node:path";
import type { Sighting } from "./identity.js";
import type { Finder } from "./layout.js";
import type { Sightings } from "./scanner.js";
import type { TrackedFile } from "./tracked-file.js";
import type { WatchedDirectory } from "./watched-directory.js";

/** A file may move again between the search for it and the look at it. */
const SEARCHES = 3;

/**
 * Follows the files whose names say who they are, such as the messages of a Maildir. A move by link and unlink leaves
 * one under two names for a while. Only one of the names is tracked, and the other takes over when that one goes.
 */
export class Moves {
  private readonly byKey = new Map<string, TrackedFile>();

  constructor(
    private readonly zone: WatchedDirectory,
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

  /** Takes second names out of the sightings, and adds the end of a move where only its other end was seen. */
  reconcile(sightings: Sightings): void {
    const finder = this.zone.config.layout?.newFinder();
    if (!finder) return;
    const arrived = new Set<string>();
    for (const [name, stamp] of [...sightings]) {
      const key = stamp && !this.byName.has(name) ? this.keyOf({ name, stamp }) : undefined;
      if (key === undefined) continue;
      const tracked = this.byKey.get(key);
      if (arrived.has(key) || (tracked && !this.hasLeft(tracked.name, sightings))) sightings.delete(name);
      else arrived.add(key);
    }
    for (const [name, stamp] of [...sightings]) {
      const tracked = stamp ? undefined : this.byName.get(name);
      const key = tracked && this.keyOf(tracked);
      const successor = key === undefined || arrived.has(key) ? undefined : this.search(finder, name);
      if (successor) sightings.set(successor.name, successor.stamp);
    }
  }

  private keyOf({ name, stamp }: Sighting): string | undefined {
    const identity = this.zone.config.layout?.identityOf(this.zone.pathOf(name));
    return identity && `${stamp.id} ${identity}`;
  }

  private hasLeft(name: string, sightings: Sightings): boolean {
    if (this.zone.stampOf(name) !== undefined) return sightings.has(name) && sightings.get(name) === undefined;
    sightings.set(name, undefined);
    return true;
  }

  private search(finder: Finder, formerName: string): Sighting | undefined {
    for (let tries = 0; tries < SEARCHES; tries++) {
      const path = finder.find(this.zone.pathOf(formerName));
      const name = path && relative(this.zone.config.root, path).replaceAll(sep, "/");
      if (!name || name.startsWith("../")) break;
      const stamp = this.zone.stampOf(name);
      if (stamp) return { name, stamp };
    }
    return undefined;
  }
}
