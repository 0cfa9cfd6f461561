import { formatSize } from "../../src/support/units.js";
import {
  filesIn,
  hasInodeOf,
  holdsReadBytes,
  isCompressedLog,
  isCompressedName,
  isCopyOfLog,
  isRestored,
  type Sighting,
} from "./identity.js";
import { Moves } from "./moves.js";
import { forEachPaced } from "./pace.js";
import type { Sightings } from "./scanner.js";
import { isSameInode, isUnchanged, isUnwritten } from "./stamp.js";
import type { Remembered } from "./stored.js";
import { type TrackedFile, trackedFile, unreadBytes } from "./tracked-file.js";
import { folderOf, type Zone } from "./zone.js";

/** Groups files, with the newest last in each group. */
function groupBy(files: Iterable<TrackedFile>, keyOf: (file: TrackedFile) => string): Map<string, TrackedFile[]> {
  const groups = new Map<string, TrackedFile[]>();
  for (const file of [...files].sort((a, b) => a.key - b.key)) {
    const group = groups.get(keyOf(file));
    if (group) group.push(file);
    else groups.set(keyOf(file), [file]);
  }
  return groups;
}

/** Which files there are and how far each is read. It follows a file from name to name. */
export class Ledger {
  readonly byName = new Map<string, TrackedFile>();
  readonly byKey = new Map<number, TrackedFile>();
  /** Files whose rows the next range must carry, though it names none of their bytes. */
  readonly noted = new Set<TrackedFile>();
  nextKey = 0;

  private readonly moves: Moves;
  private readonly byId = new Map<string, TrackedFile>();
  /** Files that are no longer at their names and may turn up at others, each with the look that missed it. */
  private readonly departed = new Map<TrackedFile, number>();
  /** Those that went with the whole directory. A mount can come back, so they are kept until it happens again. */
  private unmounted = new Set<TrackedFile>();
  /** Those remembered from a directory of which this one may be a copy. Only the first look uses it. */
  private readonly fromOtherRoot = new Set<TrackedFile>();

  constructor(
    private readonly zone: Zone,
    /** Called when a file is found, or has changed. */
    private readonly onChange: (file: TrackedFile) => void,
  ) {
    this.moves = new Moves(zone, this.byName);
  }

  restore({ nextKey, files }: Remembered, currentRootId: string): void {
    this.nextKey = nextKey;
    for (const { file, rootId } of files) {
      this.departed.set(file, this.zone.now.look);
      if (rootId !== currentRootId) this.fromOtherRoot.add(file);
    }
  }

  /** Every file of which a restart must know. */
  worthStoring(): TrackedFile[] {
    return [...this.byName.values(), ...this.absent()].filter((file) => file.offset > 0 || file.mark);
  }

  has(file: TrackedFile): boolean {
    return this.byKey.has(file.key);
  }

  async update(sightings: Sightings, isRootGone: boolean): Promise<void> {
    this.moves.reconcile(sightings);
    this.checkFormerNames(sightings);
    let arrivals: Sighting[] = [];
    for (const [name, stamp] of sightings) {
      const file = this.byName.get(name);
      if (file) this.depart(file);
      if (stamp) arrivals.push({ name, stamp });
    }
    if (arrivals.length > 0) arrivals = await this.recognise(arrivals);
    for (const arrival of arrivals) this.admit(arrival);

    const missed = [...this.departed].filter(([, look]) => look === this.zone.now.look).map(([file]) => file);
    this.trace(missed);
    const lost = missed.filter((file) => this.departed.has(file) && file.offset > 0);
    const unmounted = lost.filter((file) => isRootGone || this.fromOtherRoot.has(file));
    if (unmounted.length > 0) this.unmounted = new Set(unmounted);
    for (const file of unmounted) this.giveUp(file);
    this.fromOtherRoot.clear();
  }

  /** Gives up on the files that have been missing since before the look that `lookOf` gives. */
  forgetDeparted(lookOf: () => number): void {
    if (this.departed.size === 0) return;
    const beforeLook = lookOf();
    for (const [file, look] of this.departed) if (look < beforeLook) this.giveUp(file);
  }

  /** Takes back what was named of a missing file from `offset` on, in case the file comes back. */
  rewindAbsent(key: number, offset: number): void {
    const file = this.absent().find((candidate) => candidate.key === key);
    if (file) Object.assign(file, { offset, print: undefined, stamp: { ...file.stamp, size: offset } });
  }

  forget(file: TrackedFile): void {
    this.byName.delete(file.name);
    this.byKey.delete(file.key);
    this.moves.forget(file);
    if (this.byId.get(file.stamp.id) === file) this.byId.delete(file.stamp.id);
  }

  private absent(): TrackedFile[] {
    return [...this.departed.keys(), ...this.unmounted];
  }

  private giveUp(file: TrackedFile): void {
    this.departed.delete(file);
    if (unreadBytes(file) === 0) return;
    this.zone.setAside(file.name, `It was removed or overwritten with ${formatSize(unreadBytes(file))} unread.`);
  }

  private depart(file: TrackedFile): void {
    this.forget(file);
    this.departed.set(file, this.zone.now.look);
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
    const isAbsent = (file: TrackedFile): boolean => !this.has(file);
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
      const isFree = (name: string): boolean => !this.byName.get(name)?.offset;
      const candidates = filesIn(zone, folder, isFree);
      for (const file of files.reverse()) {
        const renamed = candidates.find((one) => !this.byName.has(one.name) && hasInodeOf(file, one));
        if (renamed && this.adoptIfIntact(file, renamed)) continue;
        const successor = this.byId.get(file.stamp.id);
        const wasTruncated = successor !== undefined && isSameInode(file.stamp, successor.stamp);
        if (!zone.config.follow || !wasTruncated) continue;
        const copy = candidates.find((one) => isFree(one.name) && isCopyOfLog(zone, file, one));
        if (copy) this.adoptCopy(file, copy);
      }
    }
  }

  private adoptCopy(file: TrackedFile, copy: Sighting): void {
    const takenForNew = this.byName.get(copy.name);
    if (takenForNew) this.forget(takenForNew);
    const isShort = copy.stamp.size < file.offset;
    if (isShort && file.committedOffset < file.offset) {
      // The copy lacks part of a range that is being read. What it has of that range is named again.
      const rest = this.admit(copy);
      rest.offset = rest.committedOffset = Math.min(file.committedOffset, copy.stamp.size);
      this.noted.add(rest);
      return;
    }
    if (isShort) Object.assign(file, { offset: copy.stamp.size, committedOffset: copy.stamp.size, print: undefined });
    this.adopt(file, copy);
    this.noted.add(file);
  }

  private adoptIfIntact(file: TrackedFile, sighting: Sighting): boolean {
    const isIntact = holdsReadBytes(this.zone, file, sighting);
    if (isIntact === false) return false;
    // New bytes are checked when they are taken. With none, a stamp that matches nothing gets it checked again.
    const isInDoubt = isIntact === undefined && sighting.stamp.size === file.offset;
    this.adopt(file, isInDoubt ? { ...sighting, stamp: { ...sighting.stamp, changedUs: 0 } } : sighting);
    return true;
  }

  private adopt(file: TrackedFile, { name, stamp }: Sighting): void {
    this.departed.delete(file);
    this.unmounted.delete(file);
    if ((file.mark === "aside" || file.mark === "denied") && !isUnchanged(file.stamp, stamp)) file.mark = undefined;
    if (!isUnwritten(file.stamp, stamp)) {
      file.changedAt = this.zone.now;
      if (file.writer === "none" || (file.offset > 0 && file.writer !== "open")) file.isAppendedTo = true;
      if (file.writer !== "open") file.writer = undefined;
      if (stamp.size <= file.stamp.size) file.searchedEnd = 0;
    }
    this.attach(Object.assign(file, { name, stamp }));
  }

  private admit({ name, stamp }: Sighting): TrackedFile {
    const { zone } = this;
    const file = trackedFile(this.nextKey++, name, stamp, zone.now);
    const mayBeRotated = zone.config.follow && isCompressedName(name);
    if (mayBeRotated && [...this.byName.values(), ...this.absent()].some((log) => isCompressedLog(name, log))) {
      file.mark = "rotated";
      this.noted.add(file);
      zone.warnOnce(`${zone.pathOf(name)} is taken for a compressed copy of a followed log, and is not read.`);
    }
    this.attach(file);
    return file;
  }

  private attach(file: TrackedFile): void {
    this.byName.set(file.name, file);
    this.byKey.set(file.key, file);
    this.byId.set(file.stamp.id, file);
    this.moves.attach(file);
    this.onChange(file);
  }
}
