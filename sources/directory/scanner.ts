import { type Dirent, mkdirSync } from "node:fs";
import { readdir } from "node:fs/promises";
import { setImmediate as nextTurn } from "node:timers/promises";
import { errorMessage, MillraceError } from "../../src/connectors/index.js";
import { Hints } from "./hints.js";
import { forEachPaced, Round } from "./pace.js";
import { isForOldLogs } from "./rotation/names.js";
import { isAbsence, isSameInode, isUnchanged, type FileStat } from "./file-stat.js";
import type { TrackedFile } from "./tracked-file.js";
import { folderOf, nameIn, type WatchedDirectory } from "./watched-directory.js";

/** So few files, or directories, are all checked at every look. More are checked in turn, at this pace. */
const FEW = 32;
const CHECKS_PER_MS = 0.25;
/** Up to this many, every file is checked whenever a directory has changed. */
const SOME_FILES = 256;
/** While events keep coming, a large directory is listed no more often than its size allows. */
const BUSY_LISTING_MS_PER_ENTRY = 0.1;
/** A directory that shows no change is listed now and then all the same. */
const IDLE_LISTING_MS_PER_ENTRY = 2;
const MIN_IDLE_LISTING_MS = 5000;
/** A change in the same tick of the file system's clock as the last one leaves a directory's times as they were. */
const CLOCK_TICK_MS = 20;

interface Folder {
  readonly name: string;
  /** As of just before the last listing. */
  stamp: FileStat | undefined;
  mayHideChange: boolean;
  entryCount: number;
  listedAtMs: number;
  /** The last look at which its listing was up to date. */
  currentAtLook: number;
  /** The stamp that it had when events last came for it. */
  explainedStamp: FileStat | undefined;
}

/** What is at each name that was looked at: a file, or nothing. */
export type Sightings = Map<string, FileStat | undefined>;

/** Finds what has changed, at a cost that follows the changes and not the size of the directory. */
export class Scanner {
  private readonly folders = new Map<string, Folder>();
  private readonly folderRound = new Round(this.folders, FEW, CHECKS_PER_MS);
  private readonly fileRound: Round<TrackedFile>;
  private readonly hints: Hints;
  private lookedAtMs = 0;
  private thoroughAtMs = 0;
  /** The watched directory, or the last one if it is missing now. */
  rootStamp: FileStat | undefined;

  constructor(
    private readonly zone: WatchedDirectory,
    private readonly tracked: ReadonlyMap<string, TrackedFile>,
    /** Told of each listed file that is neither tracked nor wanted. */
    private readonly onUnwanted: (name: string) => void,
  ) {
    this.hints = new Hints(zone);
    this.fileRound = new Round(tracked, FEW, CHECKS_PER_MS);
  }

  start(): void {
    mkdirSync(this.zone.config.root, { recursive: true });
    if (this.zone.isArchive("")) {
      throw new MillraceError(
        `afterRead archives into ${this.zone.config.root}, which it reads. Choose another place.`,
      );
    }
  }

  close(): Promise<void> {
    return this.hints.close();
  }

  /** A file that was in the directory all through the looks since this one has been seen. */
  get currentAtLook(): number {
    let look = this.zone.now.look;
    for (const folder of this.folders.values()) look = Math.min(look, folder.currentAtLook);
    return look;
  }

  /** Looks at `suspects` and at whatever else may have changed. A thorough look takes in everything. */
  async look(suspects: Iterable<string>, mustBeThorough: boolean): Promise<Sightings> {
    // Two turns, so that the system is asked for events after this call began.
    await nextTurn();
    await nextTurn();
    const { timeMs } = this.zone.now;
    const elapsedMs = Math.abs(timeMs - this.lookedAtMs);
    const hinted = this.hints.take();
    const isPollDue = Math.abs(timeMs - this.thoroughAtMs) >= (this.zone.config.pollMs ?? Infinity);
    const isThorough = this.isRootNew() || mustBeThorough || isPollDue || hinted.hasGaps;
    this.lookedAtMs = timeMs;
    if (isThorough) this.thoroughAtMs = timeMs;

    const names = new Set(suspects);
    const eventful = new Set([...hinted.names].map(folderOf));
    const due = new Set(isThorough ? this.folders.values() : this.folderRound.next(elapsedMs));
    for (const name of ["", ...eventful]) due.add(this.folders.get(name) ?? this.addFolder(name));
    for (const name of hinted.names) {
      if (this.tracked.has(name) || (this.zone.wantsFile(name) && !this.zone.isAlias(name))) names.add(name);
    }
    let hasListed = false;
    for (const folder of due) {
      if (!this.needsListing(folder, isThorough, eventful.has(folder.name))) continue;
      await this.list(folder, names, due);
      hasListed = true;
    }
    await this.hints.renewIfNeeded();
    const checksAll = isThorough || (hasListed && this.tracked.size <= SOME_FILES);
    for (const file of checksAll ? this.tracked.values() : this.fileRound.next(elapsedMs)) names.add(file.name);

    const sightings: Sightings = new Map();
    await forEachPaced(names, (name) => {
      const stamp = this.zone.stampOf(name);
      const known = this.tracked.get(name);
      if (stamp !== null && (known ? !isUnchanged(known.stamp, stamp) : stamp)) sightings.set(name, stamp);
    });
    return sightings;
  }

  private isRootNew(): boolean {
    const before = this.rootStamp;
    const stamp = this.zone.stampOf("", "directory");
    if (stamp === undefined) this.zone.warnOnce(`${this.zone.config.root} is gone. It is read again when it is back.`);
    if (!stamp) return stamp === undefined && this.folders.get("")?.stamp !== undefined;
    this.rootStamp = stamp;
    return !before || !isSameInode(before, stamp) || this.folders.get("")?.stamp === undefined;
  }

  private addFolder(name: string): Folder {
    const unlisted = { stamp: undefined, explainedStamp: undefined, mayHideChange: false, entryCount: 0 };
    const folder = { name, ...unlisted, listedAtMs: 0, currentAtLook: 0 };
    this.folders.set(name, folder);
    return folder;
  }

  private needsListing(folder: Folder, isThorough: boolean, hadEvents: boolean): boolean {
    const stamp = this.zone.stampOf(folder.name, "directory");
    if (stamp === undefined) {
      this.folders.delete(folder.name);
      this.hints.forget(folder.name);
    }
    if (!stamp) return false;
    if (hadEvents) folder.explainedStamp = stamp;
    const ageMs = Math.abs(this.zone.now.timeMs - folder.listedAtMs);
    if (!folder.stamp || !isSameInode(folder.stamp, stamp)) this.hints.watch(folder.name);
    else if (!isThorough) {
      const showsChange = !isUnchanged(folder.stamp, stamp);
      if (!showsChange && !folder.mayHideChange) {
        folder.currentAtLook = this.zone.now.look;
        if (ageMs < Math.max(MIN_IDLE_LISTING_MS, folder.entryCount * IDLE_LISTING_MS_PER_ENTRY)) return false;
      }
      const isExplained = !showsChange || (folder.explainedStamp && isUnchanged(folder.explainedStamp, stamp));
      const isLarge = folder.entryCount > SOME_FILES;
      if (isExplained && isLarge && ageMs < folder.entryCount * BUSY_LISTING_MS_PER_ENTRY) return false;
    }
    folder.stamp = stamp;
    folder.mayHideChange = Math.abs(Date.now() - stamp.changedUs / 1000) < CLOCK_TICK_MS;
    return true;
  }

  /** Adds the files that are not tracked to `names`, and the directories that are not known to `due`. */
  private async list(folder: Folder, names: Set<string>, due: Set<Folder>): Promise<void> {
    const { zone } = this;
    const entries = await this.entriesOf(folder);
    Object.assign(folder, { entryCount: entries.length, listedAtMs: zone.now.timeMs, currentAtLook: zone.now.look });
    await forEachPaced(entries, (entry) => {
      const name = nameIn(folder.name, entry.name);
      if (entry.isDirectory()) {
        if (this.folders.has(name) || !zone.wantsFolder(name)) return;
        if (zone.config.recursive) due.add(this.addFolder(name));
        else if (!this.holdsOldLogs(name))
          zone.warnOnce(`${zone.pathOf(name)} is a directory. Set { recursive: true } to read it.`, "nested");
      } else if (!this.tracked.has(name) && zone.wantsFile(name) && !(entry.isSymbolicLink() && zone.isAlias(name))) {
        names.add(name);
        if (name.includes("\uFFFD") && zone.stampOf(name) === undefined) {
          zone.warnOnce(`${zone.pathOf(name)} cannot be opened, as its name is not UTF-8. Rename it.`);
        }
      } else if (entry.isFile() && !this.tracked.has(name)) this.onUnwanted(name);
    });
  }

  private holdsOldLogs(folder: string): boolean {
    const { follow, rotatedTo } = this.zone.config;
    return follow && (isForOldLogs(folder) || rotatedTo === this.zone.pathOf(folder));
  }

  private async entriesOf(folder: Folder): Promise<Dirent[]> {
    const path = this.zone.pathOf(folder.name);
    try {
      return await readdir(path, { withFileTypes: true });
    } catch (error) {
      if (!isAbsence(error)) this.zone.warnOnce(`Cannot list ${path}: ${errorMessage(error)}. Trying again.`);
      folder.mayHideChange = true;
      return [];
    }
  }
}
