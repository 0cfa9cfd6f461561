import { formatSize } from "../../src/connectors/index.js";
import { filesIn, hasInodeOf, holdsReadBytes, isRestored, type Sighting } from "./identity.js";
import { Moves } from "./moves.js";
import { forEachPaced } from "./pace.js";
import type { Sightings } from "./scanner.js";
import { isSameInode, isUnchanged, isUnwritten, type FileStat, unmatchable } from "./file-stat.js";
import type { Remembered } from "./stored.js";
import { logOf, type TrackedFile, trackedFile, unreadBytes } from "./tracked-file.js";
import { folderOf, type WatchedDirectory } from "./watched-directory.js";

/** Groups files, with the newest last in each group. */
export function groupBy(
  files: Iterable<TrackedFile>,
  keyOf: (file: TrackedFile) => string,
): Map<string, TrackedFile[]> {
  const groups = new Map<string, TrackedFile[]>();
  for (const file of [...files].sort((a, b) => a.key - b.key)) {
    const group = groups.get(keyOf(file));
    if (group) group.push(file);
    else groups.set(keyOf(file), [file]);
  }
  return groups;
}

/** Which files there are and how far each is read. It follows a file from name to name. */
export class FileTracker {
  readonly byName = new Map<string, TrackedFile>();
  readonly byKey = new Map<number, TrackedFile>();
  /** Files whose rows the next range must carry, though it names none of their bytes. */
  readonly noted = new Set<TrackedFile>();
  /** Followed logs that are read on through their `via`. They are in `byKey`, and not in `byName`. */
  readonly detached = new Set<TrackedFile>();
  /** Followed logs that have changed their names. Whoever acts on that empties it. */
  readonly moved = new Set<TrackedFile>();
  nextKey = 0;

  private readonly moves: Moves;
  private readonly byId = new Map<string, TrackedFile>();
  /** Files that are no longer at their names and may turn up at others, each with the look that missed it. */
  private readonly departed = new Map<TrackedFile, number>();
  /** Those that went with the whole directory. A mount can come back, so they are kept until it happens again. */
  private unmounted = new Set<TrackedFile>();
  /** Those remembered from a directory of which this one may be a copy. Only the first look uses it. */
  private readonly fromOtherRoot = new Set<TrackedFile>();
  /** Oldest first. */
  private readonly retired = new Set<TrackedFile>();

  constructor(
    private readonly zone: WatchedDirectory,
    /** Called when a file is found, or has changed. */
    private readonly onChange: (file: TrackedFile) => void,
  ) {
    this.moves = new Moves(zone, this.byName);
  }

  restore({ nextKey, files }: Remembered, currentRootId: string): void {
    this.nextKey = nextKey;
    for (const { file, rootId } of files) {
      if (file.mark === "retired") this.retired.add(file);
      else this.departed.set(file, this.zone.now.look);
      if (rootId !== currentRootId) this.fromOtherRoot.add(file);
    }
  }

  all(): TrackedFile[] {
    return [...this.byName.values(), ...this.absent(), ...this.retired];
  }

  /** Every file of which a restart must know. An unread log counts, since it may be rotated out of sight meanwhile. */
  worthStoring(): TrackedFile[] {
    return this.all().filter((file) => file.offset > 0 || file.mark || this.zone.config.follow);
  }

  missing(): TrackedFile[] {
    return [...this.departed.keys()];
  }

  /** The files that a copy could stand in for. */
  nameless(): TrackedFile[] {
    return [...this.departed.keys(), ...this.detached, ...[...this.retired].reverse()];
  }

  /** Whether it is the file at its name. One that is read through its `via` is not. */
  isInPlace(file: TrackedFile): boolean {
    return this.byName.get(file.name) === file;
  }

  isNameless(file: TrackedFile): boolean {
    return this.departed.has(file) || this.detached.has(file) || this.retired.has(file);
  }

  hasInode(stamp: FileStat): boolean {
    const known = this.byId.get(stamp.id);
    return known !== undefined && isSameInode(known.stamp, stamp);
  }

  has(file: TrackedFile): boolean {
    return this.byKey.has(file.key);
  }

  /** `search` may find the missing files in other ways. */
  async update(sightings: Sightings, isRootGone: boolean, search: () => Promise<void> | undefined): Promise<void> {
    this.moves.reconcile(sightings);
    this.checkFormerNames(sightings);
    let arrivals: Sighting[] = [];
    for (const [name, stamp] of sightings) {
      const file = this.byName.get(name);
      if (file) this.depart(file);
      if (stamp) arrivals.push({ name, stamp });
    }
    if (arrivals.length > 0) arrivals = await this.recognise(arrivals);
    // A new file at a name that a log was only followed to may be anything. The search decides.
    const isInput = ({ name }: Sighting): boolean => !this.zone.config.follow || this.zone.wantsByItself(name);
    for (const arrival of arrivals.filter(isInput)) this.admit(arrival);

    const missed = [...this.departed].filter(([, look]) => look === this.zone.now.look).map(([file]) => file);
    this.trace(missed);
    if (!isRootGone) await search();
    const lost = missed.filter((file) => this.departed.has(file) && file.offset > 0);
    const unmounted = lost.filter((file) => isRootGone || this.fromOtherRoot.has(file));
    if (unmounted.length > 0) this.unmounted = new Set(unmounted);
    for (const file of unmounted) this.giveUp(file);
    this.fromOtherRoot.clear();
  }

  /** Gives up on the files that have been missing since before the look that `lookOf` gives, and returns them. */
  forgetDeparted(lookOf: () => number): TrackedFile[] {
    if (this.departed.size === 0) return [];
    const beforeLook = lookOf();
    const gone = [...this.departed].filter(([, look]) => look < beforeLook).map(([file]) => file);
    for (const file of gone) this.giveUp(file);
    return gone;
  }

  /** Takes back what was named of a missing file from `offset` on, in case the file comes back. */
  rewindAbsent(key: number, offset: number): void {
    const file = this.absent().find((candidate) => candidate.key === key);
    if (file) Object.assign(file, { offset, print: undefined, stamp: { ...file.stamp, size: offset } });
  }

  /** The file is gone for good. */
  forget(file: TrackedFile): void {
    if (!this.zone.config.follow) return this.unlink(file);
    if (!file.print) return this.drop(file);
    this.remove(file);
    this.retired.add(Object.assign(file, { mark: "retired" }));
    this.noted.add(file);
  }

  /** Forgets all but the latest `count` of the logs that are gone, and gives those that it forgot. */
  keepRetired(count: number): TrackedFile[] {
    const oldest = this.retired.size > count ? [...this.retired].slice(0, -count) : [];
    for (const file of oldest) this.drop(file);
    return oldest;
  }

  /** Forgets a followed log, in the checkpoint too. */
  drop(file: TrackedFile): void {
    this.remove(file);
    this.noted.add(Object.assign(file, { mark: "dropped" }));
  }

  depart(file: TrackedFile): void {
    this.unlink(file);
    this.departed.set(file, this.zone.now.look);
  }

  private unlink(file: TrackedFile): void {
    if (this.isInPlace(file)) this.byName.delete(file.name);
    if (this.byId.get(file.stamp.id) === file) this.byId.delete(file.stamp.id);
    this.byKey.delete(file.key);
    this.detached.delete(file);
    this.moves.forget(file);
    file.via = undefined;
  }

  private remove(file: TrackedFile): void {
    this.unlink(file);
    for (const files of [this.departed, this.unmounted, this.retired]) files.delete(file);
  }

  private absent(): TrackedFile[] {
    return [...this.departed.keys(), ...this.unmounted, ...this.detached];
  }

  private giveUp(file: TrackedFile): void {
    this.departed.delete(file);
    if (unreadBytes(file) === 0) return;
    this.zone.setAside(file.name, `It was removed or overwritten with ${formatSize(unreadBytes(file))} unread.`);
  }

  /** A known inode under a new name was renamed if it has left its old name, and is otherwise a second link. */
  private checkFormerNames(sightings: Sightings): void {
    for (const stamp of sightings.values()) {
      const known = stamp && this.byId.get(stamp.id);
      if (!known || sightings.has(known.name)) continue;
      const current = this.zone.stampOf(known.name);
      if (current !== null && !isUnchanged(known.stamp, current)) sightings.set(known.name, current);
    }
  }

  /** Matches arrivals to absent files, the surest matches first, and gives back those that are new. */
  private async recognise(arrivals: Sighting[]): Promise<Sighting[]> {
    const byId = groupBy(this.absent(), (file) => file.stamp.id);
    const byName = groupBy(this.absent(), (file) => file.name);
    const isAbsent = (file: TrackedFile): boolean => !this.isInPlace(file);
    const rewritten = new Set<Sighting>();
    const byInode = (arrival: Sighting, mayBeRenamed: boolean): boolean => {
      const fits = (file: TrackedFile): boolean => isAbsent(file) && (mayBeRenamed || file.name === arrival.name);
      const file = byId.get(arrival.stamp.id)?.findLast(fits);
      if (!file || rewritten.has(arrival) || !hasInodeOf(file, arrival)) return false;
      if (this.adoptIfIntact(file, arrival)) return true;
      rewritten.add(arrival);
      return false;
    };
    const asRestored = (arrival: Sighting): boolean => {
      const file = byName.get(arrival.name)?.findLast(isAbsent);
      if (!file || !isRestored(this.zone, file, arrival, this.fromOtherRoot.has(file))) return false;
      this.adopt(file, arrival);
      return true;
    };
    const matchers = [(one: Sighting) => byInode(one, false), (one: Sighting) => byInode(one, true), asRestored];
    for (const matches of matchers) {
      const unmatched: Sighting[] = [];
      await forEachPaced(arrivals, (arrival) => matches(arrival) || unmatched.push(arrival));
      arrivals = unmatched;
    }
    return arrivals;
  }

  /** Looks among all the names beside them for the missing files that are not done with. */
  private trace(missed: readonly TrackedFile[]): void {
    const { zone } = this;
    const isUnderWay = (file: TrackedFile): boolean => file.offset > 0 && file.committedOffset < file.stamp.size;
    const wanted = missed.filter((file) => zone.config.follow || (isUnderWay(file) && !file.mark));
    for (const [folder, files] of groupBy(wanted, (file) => folderOf(file.name))) {
      const candidates = new Map(
        filesIn(zone, folder, (name) => !this.byName.has(name)).map((one) => [one.stamp.id, one]),
      );
      for (const file of files.reverse()) {
        const renamed = candidates.get(file.stamp.id);
        if (renamed && !this.byName.has(renamed.name) && hasInodeOf(file, renamed)) this.adoptIfIntact(file, renamed);
      }
    }
  }

  adoptIfIntact(file: TrackedFile, sighting: Sighting): boolean {
    const isIntact = holdsReadBytes(this.zone, file, sighting);
    if (isIntact === false) return false;
    // New bytes are checked when they are taken. With none, a stamp that matches nothing gets it checked again.
    const isInDoubt = isIntact === undefined && sighting.stamp.size === file.offset;
    this.adopt(file, isInDoubt ? { ...sighting, stamp: unmatchable(sighting.stamp) } : sighting);
    return true;
  }

  /** The sighting is this file. */
  adopt(file: TrackedFile, sighting: Sighting): void {
    this.restamp(file, sighting);
    this.attach(file);
  }

  /** A followed log is read on through `via`. The sighting has the name that it is shown by. */
  detach(file: TrackedFile, sighting: Sighting, via: string): void {
    this.restamp(file, sighting);
    file.via = via;
    this.byKey.set(file.key, file);
    this.detached.add(file);
    this.noted.add(file);
    this.onChange(file);
  }

  /** A file that is yet to be adopted or detached. */
  create({ name, stamp }: Sighting): TrackedFile {
    return trackedFile(this.nextKey++, name, stamp, this.zone.now);
  }

  admit(sighting: Sighting): TrackedFile {
    const file = this.create(sighting);
    if (this.zone.config.follow) this.noted.add(file);
    this.attach(file);
    return file;
  }

  private restamp(file: TrackedFile, { name, stamp }: Sighting): void {
    this.remove(file);
    if ((file.mark === "aside" || file.mark === "denied") && !isUnchanged(file.stamp, stamp)) file.mark = undefined;
    const isMoreThanCopy = file.mark === "rotated" && file.offset > 0 && stamp.size > file.offset;
    if (file.mark === "retired" || isMoreThanCopy) file.mark = undefined;
    if (!isUnwritten(file.stamp, stamp)) {
      Object.assign(file, { changedAt: this.zone.now, isSealed: false });
      if (file.writer === "none" || (file.offset > 0 && file.writer !== "open")) file.isAppendedTo = true;
      if (file.writer !== "open") file.writer = undefined;
      if (stamp.size <= file.stamp.size) file.searchedEnd = 0;
    }
    if (this.zone.config.follow && (name !== file.name || stamp.id !== file.stamp.id)) {
      file.log = name === logOf(file) ? undefined : logOf(file);
      if (name !== file.name) this.moved.add(file);
      this.noted.add(file);
    }
    Object.assign(file, { name, stamp });
  }

  private attach(file: TrackedFile): void {
    this.byName.set(file.name, file);
    this.byKey.set(file.key, file);
    this.byId.set(file.stamp.id, file);
    this.moves.attach(file);
    this.onChange(file);
  }
}
