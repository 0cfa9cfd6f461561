import { type Dirent, mkdirSync } from "node:fs";
import { readdir } from "node:fs/promises";
import { setImmediate as nextTurn } from "node:timers/promises";
import { errorMessage, MillraceError } from "../../src/connectors/index.js";
import { ChangeWatcher } from "./change-watcher.js";
import { forEachYielding, RoundRobin } from "./pacing.js";
import { isForOldLogs } from "./rotation/names.js";
import { isNotFoundError, isSameInode, isUnchanged, type FileStat } from "./file-stat.js";
import type { TrackedFile } from "./tracked-file.js";
import { folderOf, nameIn, type WatchedDirectory } from "./watched-directory.js";

/**
 * Up to this many files, or folders, are all checked in every scan. More are checked round-robin, at `CHECKS_PER_MS`.
 */
const SMALL_COUNT = 32;
const CHECKS_PER_MS = 0.25;
/** Up to this many, every file is checked whenever a directory has changed. */
const MAX_FILES_TO_RECHECK = 256;
/** While events explain its changes, a large folder is listed at most once per this long for each of its entries. */
const BUSY_LISTING_MS_PER_ENTRY = 0.1;
/** A folder whose stat shows no change is still listed now and then. */
const IDLE_LISTING_MS_PER_ENTRY = 2;
const MIN_IDLE_LISTING_MS = 5000;
/** A second change within one tick of the file system's clock leaves a folder's timestamps as they were. */
const CLOCK_TICK_MS = 20;

interface Folder {
  readonly name: string;
  /** As of just before the last listing. */
  stat: FileStat | undefined;
  mayHideChange: boolean;
  entryCount: number;
  listedAtMs: number;
  /** The latest scan at which the folder's listing was known to be up to date. */
  currentAtScan: number;
  /** The folder's stat when change events last arrived for it. */
  statAtLastEvent: FileStat | undefined;
}

/** The names that a scan found new or changed, each with its stat, or with `undefined` if its file is gone. */
export type ScanResult = Map<string, FileStat | undefined>;

/**
 * Finds new, changed and removed files, at a cost that depends on the number of changes rather than on the directory's
 * size.
 */
export class Scanner {
  private readonly folders = new Map<string, Folder>();
  private readonly folderRoundRobin = new RoundRobin(this.folders, SMALL_COUNT, CHECKS_PER_MS);
  private readonly fileRoundRobin: RoundRobin<TrackedFile>;
  private readonly watcher: ChangeWatcher;
  private scannedAtMs = 0;
  private fullScanAtMs = 0;
  /** The stat of the watched directory, or its last known stat if it is missing now. */
  rootStat: FileStat | undefined;

  constructor(
    private readonly watchedDir: WatchedDirectory,
    private readonly tracked: ReadonlyMap<string, TrackedFile>,
    /** Called for each listed file that is neither tracked nor input, such as one outside the glob. */
    private readonly onUnmatchedFile: (name: string) => void,
  ) {
    this.watcher = new ChangeWatcher(watchedDir);
    this.fileRoundRobin = new RoundRobin(tracked, SMALL_COUNT, CHECKS_PER_MS);
  }

  start(): void {
    mkdirSync(this.watchedDir.config.root, { recursive: true });
    if (this.watchedDir.isArchive("")) {
      throw new MillraceError(
        `afterRead archives into ${this.watchedDir.config.root}, which it reads. Choose another place.`,
      );
    }
  }

  close(): Promise<void> {
    return this.watcher.close();
  }

  /**
   * The latest scan at which every folder's listing was up to date. Any file that has been present since then has been
   * found.
   */
  get currentAtScan(): number {
    let scan = this.watchedDir.now.scan;
    for (const folder of this.folders.values()) scan = Math.min(scan, folder.currentAtScan);
    return scan;
  }

  /** Checks `namesToCheck` and whatever else may have changed. A full scan lists every folder and stats every file. */
  async scan(namesToCheck: Iterable<string>, forceFullScan: boolean): Promise<ScanResult> {
    // Two turns of the event loop guarantee a poll phase, which delivers the change events from before this call.
    await nextTurn();
    await nextTurn();
    const { timeMs } = this.watchedDir.now;
    const elapsedMs = Math.abs(timeMs - this.scannedAtMs);
    const events = this.watcher.take();
    const isPollDue = Math.abs(timeMs - this.fullScanAtMs) >= (this.watchedDir.config.pollMs ?? Infinity);
    const isFullScan = this.isRootNew() || forceFullScan || isPollDue || events.hasGaps;
    this.scannedAtMs = timeMs;
    if (isFullScan) this.fullScanAtMs = timeMs;

    const names = new Set(namesToCheck);
    const foldersWithEvents = new Set([...events.names].map(folderOf));
    const due = new Set(isFullScan ? this.folders.values() : this.folderRoundRobin.next(elapsedMs));
    for (const name of ["", ...foldersWithEvents]) due.add(this.folders.get(name) ?? this.addFolder(name));
    for (const name of events.names) {
      if (this.tracked.has(name) || (this.watchedDir.wantsFile(name) && !this.watchedDir.isAlias(name)))
        names.add(name);
    }
    let hasListed = false;
    for (const folder of due) {
      if (!this.needsListing(folder, isFullScan, foldersWithEvents.has(folder.name))) continue;
      await this.list(folder, names, due);
      hasListed = true;
    }
    await this.watcher.renewIfNeeded();
    const checksAll = isFullScan || (hasListed && this.tracked.size <= MAX_FILES_TO_RECHECK);
    for (const file of checksAll ? this.tracked.values() : this.fileRoundRobin.next(elapsedMs)) names.add(file.name);

    const scanResult: ScanResult = new Map();
    await forEachYielding(names, (name) => {
      const stat = this.watchedDir.statOf(name);
      const known = this.tracked.get(name);
      if (stat !== null && (known ? !isUnchanged(known.stat, stat) : stat)) scanResult.set(name, stat);
    });
    return scanResult;
  }

  private isRootNew(): boolean {
    const before = this.rootStat;
    const stat = this.watchedDir.statOf("", "directory");
    if (stat === undefined)
      this.watchedDir.warnOnce(`${this.watchedDir.config.root} is gone. It is read again when it is back.`);
    if (!stat) return stat === undefined && this.folders.get("")?.stat !== undefined;
    this.rootStat = stat;
    return !before || !isSameInode(before, stat) || this.folders.get("")?.stat === undefined;
  }

  private addFolder(name: string): Folder {
    const unlisted = { stat: undefined, statAtLastEvent: undefined, mayHideChange: false, entryCount: 0 };
    const folder = { name, ...unlisted, listedAtMs: 0, currentAtScan: 0 };
    this.folders.set(name, folder);
    return folder;
  }

  private needsListing(folder: Folder, isFullScan: boolean, hadEvents: boolean): boolean {
    const stat = this.watchedDir.statOf(folder.name, "directory");
    if (stat === undefined) {
      this.folders.delete(folder.name);
      this.watcher.forget(folder.name);
    }
    if (!stat) return false;
    if (hadEvents) folder.statAtLastEvent = stat;
    const ageMs = Math.abs(this.watchedDir.now.timeMs - folder.listedAtMs);
    if (!folder.stat || !isSameInode(folder.stat, stat)) this.watcher.watch(folder.name);
    else if (!isFullScan) {
      const showsChange = !isUnchanged(folder.stat, stat);
      if (!showsChange && !folder.mayHideChange) {
        folder.currentAtScan = this.watchedDir.now.scan;
        if (ageMs < Math.max(MIN_IDLE_LISTING_MS, folder.entryCount * IDLE_LISTING_MS_PER_ENTRY)) return false;
      }
      const isExplained = !showsChange || (folder.statAtLastEvent && isUnchanged(folder.statAtLastEvent, stat));
      const isLarge = folder.entryCount > MAX_FILES_TO_RECHECK;
      if (isExplained && isLarge && ageMs < folder.entryCount * BUSY_LISTING_MS_PER_ENTRY) return false;
    }
    folder.stat = stat;
    folder.mayHideChange = Math.abs(Date.now() - stat.changedUs / 1000) < CLOCK_TICK_MS;
    return true;
  }

  /** Adds the files that are not tracked to `names`, and the directories that are not known to `due`. */
  private async list(folder: Folder, names: Set<string>, due: Set<Folder>): Promise<void> {
    const { watchedDir } = this;
    const entries = await this.entriesOf(folder);
    Object.assign(folder, {
      entryCount: entries.length,
      listedAtMs: watchedDir.now.timeMs,
      currentAtScan: watchedDir.now.scan,
    });
    await forEachYielding(entries, (entry) => {
      const name = nameIn(folder.name, entry.name);
      if (entry.isDirectory()) {
        if (this.folders.has(name) || !watchedDir.wantsFolder(name)) return;
        if (watchedDir.config.recursive) due.add(this.addFolder(name));
        else if (!this.holdsOldLogs(name))
          watchedDir.warnOnce(
            `${watchedDir.pathOf(name)} is a directory. Set { recursive: true } to read it.`,
            "nested",
          );
      } else if (
        !this.tracked.has(name) &&
        watchedDir.wantsFile(name) &&
        !(entry.isSymbolicLink() && watchedDir.isAlias(name))
      ) {
        names.add(name);
        if (name.includes("\uFFFD") && watchedDir.statOf(name) === undefined) {
          watchedDir.warnOnce(`${watchedDir.pathOf(name)} cannot be opened, as its name is not UTF-8. Rename it.`);
        }
      } else if (entry.isFile() && !this.tracked.has(name)) this.onUnmatchedFile(name);
    });
  }

  private holdsOldLogs(folder: string): boolean {
    const { follow, rotatedTo } = this.watchedDir.config;
    return follow && (isForOldLogs(folder) || rotatedTo === this.watchedDir.pathOf(folder));
  }

  private async entriesOf(folder: Folder): Promise<Dirent[]> {
    const path = this.watchedDir.pathOf(folder.name);
    try {
      return await readdir(path, { withFileTypes: true });
    } catch (error) {
      if (!isNotFoundError(error))
        this.watchedDir.warnOnce(`Cannot list ${path}: ${errorMessage(error)}. Trying again.`);
      folder.mayHideChange = true;
      return [];
    }
  }
}
