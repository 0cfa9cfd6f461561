import { formatSize } from "../../src/connectors/index.js";
import { filesIn, hasInodeOf, containsReadBytes, isRestored, type ScannedFile } from "./file-identity.js";
import { MoveTracker } from "./move-tracker.js";
import { forEachYielding } from "./pacing.js";
import type { ScanResult } from "./scanner.js";
import { isSameInode, isUnchanged, hasSameSizeAndMtime, type FileStat, invalidated } from "./file-stat.js";
import type { RecoveredFiles } from "./checkpoint-format.js";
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

/** Tracks the directory's files and how far each has been read, across renames. */
export class FileTracker {
  readonly byName = new Map<string, TrackedFile>();
  readonly byKey = new Map<number, TrackedFile>();
  /** Files whose state must be stored with the next range, even if that range reads none of their bytes. */
  readonly dirty = new Set<TrackedFile>();
  /**
   * Followed logs that are read through their `via` path, being deleted or compressed. They are in `byKey`, but not in
   * `byName`.
   */
  readonly detached = new Set<TrackedFile>();
  /** Followed logs that have been renamed. `Rotation` consumes and clears this set. */
  readonly moved = new Set<TrackedFile>();
  nextKey = 0;

  private readonly moves: MoveTracker;
  private readonly byId = new Map<string, TrackedFile>();
  /** Files that are no longer at their names but may be found under others, each with the scan that first missed it. */
  private readonly missingSinceScan = new Map<TrackedFile, number>();
  /** Files that vanished with the whole directory. A mount can come back, so they are kept until the next such loss. */
  private unmounted = new Set<TrackedFile>();
  /**
   * Files that the checkpoint recorded under another root id, so this directory may be a copy. Only the first scan uses
   * it.
   */
  private readonly fromOtherRoot = new Set<TrackedFile>();
  /** Oldest first. */
  private readonly retired = new Set<TrackedFile>();

  constructor(
    private readonly watchedDir: WatchedDirectory,
    /** Called when a file is found, or has changed. */
    private readonly onChange: (file: TrackedFile) => void,
  ) {
    this.moves = new MoveTracker(watchedDir, this.byName);
  }

  restore({ nextKey, files }: RecoveredFiles, currentRootId: string): void {
    this.nextKey = nextKey;
    for (const { file, rootId } of files) {
      if (file.status === "retired") this.retired.add(file);
      else this.missingSinceScan.set(file, this.watchedDir.now.scan);
      if (rootId !== currentRootId) this.fromOtherRoot.add(file);
    }
  }

  all(): TrackedFile[] {
    return [...this.byName.values(), ...this.absent(), ...this.retired];
  }

  /**
   * The files that a restart needs. That includes unread followed logs, which may be rotated away while the stream is
   * down.
   */
  filesToCheckpoint(): TrackedFile[] {
    return this.all().filter((file) => file.offset > 0 || file.status || this.watchedDir.config.follow);
  }

  missing(): TrackedFile[] {
    return [...this.missingSinceScan.keys()];
  }

  /** Files that have no name in the directory any more, and so may be continued in a copy. */
  orphans(): TrackedFile[] {
    return [...this.missingSinceScan.keys(), ...this.detached, ...[...this.retired].reverse()];
  }

  /** Whether `file` is the one currently at its name. A detached file is not. */
  isInPlace(file: TrackedFile): boolean {
    return this.byName.get(file.name) === file;
  }

  isOrphan(file: TrackedFile): boolean {
    return this.missingSinceScan.has(file) || this.detached.has(file) || this.retired.has(file);
  }

  hasInode(stat: FileStat): boolean {
    const known = this.byId.get(stat.id);
    return known !== undefined && isSameInode(known.stat, stat);
  }

  has(file: TrackedFile): boolean {
    return this.byKey.has(file.key);
  }

  /** Applies the result of a scan. `search` is then called to look for the files that are still missing. */
  async update(scanResult: ScanResult, isRootGone: boolean, search: () => Promise<void> | undefined): Promise<void> {
    this.moves.reconcile(scanResult);
    this.checkFormerNames(scanResult);
    let arrivals: ScannedFile[] = [];
    for (const [name, stat] of scanResult) {
      const file = this.byName.get(name);
      if (file) this.markMissing(file);
      if (stat) arrivals.push({ name, stat });
    }
    if (arrivals.length > 0) arrivals = await this.matchKnownFiles(arrivals);
    // A followed log can be tracked under a name that scans ignore. A new file at such a name is left for `search` to
    // classify.
    const isInput = ({ name }: ScannedFile): boolean =>
      !this.watchedDir.config.follow || this.watchedDir.isFoundByScan(name);
    for (const arrival of arrivals.filter(isInput)) this.track(arrival);

    const missed = [...this.missingSinceScan]
      .filter(([, scan]) => scan === this.watchedDir.now.scan)
      .map(([file]) => file);
    this.findRenamed(missed);
    if (!isRootGone) await search();
    const lost = missed.filter((file) => this.missingSinceScan.has(file) && file.offset > 0);
    const unmounted = lost.filter((file) => isRootGone || this.fromOtherRoot.has(file));
    if (unmounted.length > 0) this.unmounted = new Set(unmounted);
    for (const file of unmounted) this.abandon(file);
    this.fromOtherRoot.clear();
  }

  /** Gives up on the files that went missing before the scan number that `scanOf` returns, and returns them. */
  expireMissing(scanOf: () => number): TrackedFile[] {
    if (this.missingSinceScan.size === 0) return [];
    const beforeScan = scanOf();
    const gone = [...this.missingSinceScan].filter(([, scan]) => scan < beforeScan).map(([file]) => file);
    for (const file of gone) this.abandon(file);
    return gone;
  }

  /** Rewinds a missing file to `offset`, so that the bytes after it are read if the file comes back. */
  rewindAbsent(key: number, offset: number): void {
    const file = this.absent().find((candidate) => candidate.key === key);
    if (file) Object.assign(file, { offset, fingerprint: undefined, stat: { ...file.stat, size: offset } });
  }

  /**
   * Stops tracking a file that is gone for good. A followed log with a fingerprint is retired, in case a copy is found.
   */
  forget(file: TrackedFile): void {
    if (!this.watchedDir.config.follow) return this.unlink(file);
    if (!file.fingerprint) return this.drop(file);
    this.remove(file);
    this.retired.add(Object.assign(file, { status: "retired" }));
    this.dirty.add(file);
  }

  /** Drops all but the latest `count` retired logs, and returns the dropped ones. */
  keepRetired(count: number): TrackedFile[] {
    const oldest = this.retired.size > count ? [...this.retired].slice(0, -count) : [];
    for (const file of oldest) this.drop(file);
    return oldest;
  }

  /** Forgets a followed log, in the checkpoint too. */
  drop(file: TrackedFile): void {
    this.remove(file);
    this.dirty.add(Object.assign(file, { status: "dropped" }));
  }

  markMissing(file: TrackedFile): void {
    this.unlink(file);
    this.missingSinceScan.set(file, this.watchedDir.now.scan);
  }

  private unlink(file: TrackedFile): void {
    if (this.isInPlace(file)) this.byName.delete(file.name);
    if (this.byId.get(file.stat.id) === file) this.byId.delete(file.stat.id);
    this.byKey.delete(file.key);
    this.detached.delete(file);
    this.moves.forget(file);
    file.via = undefined;
  }

  private remove(file: TrackedFile): void {
    this.unlink(file);
    for (const files of [this.missingSinceScan, this.unmounted, this.retired]) files.delete(file);
  }

  private absent(): TrackedFile[] {
    return [...this.missingSinceScan.keys(), ...this.unmounted, ...this.detached];
  }

  private abandon(file: TrackedFile): void {
    this.missingSinceScan.delete(file);
    if (unreadBytes(file) === 0) return;
    this.watchedDir.setAside(file.name, `It was removed or overwritten with ${formatSize(unreadBytes(file))} unread.`);
  }

  /**
   * Adds the former name of each known inode to the scan result, if it has changed. That distinguishes a rename from a
   * new hard link.
   */
  private checkFormerNames(scanResult: ScanResult): void {
    for (const stat of scanResult.values()) {
      const known = stat && this.byId.get(stat.id);
      if (!known || scanResult.has(known.name)) continue;
      const current = this.watchedDir.statOf(known.name);
      if (current !== null && !isUnchanged(known.stat, current)) scanResult.set(known.name, current);
    }
  }

  /**
   * Matches the files that have appeared to absent tracked files, strongest evidence first. Returns those that are new.
   */
  private async matchKnownFiles(arrivals: ScannedFile[]): Promise<ScannedFile[]> {
    const byId = groupBy(this.absent(), (file) => file.stat.id);
    const byName = groupBy(this.absent(), (file) => file.name);
    const isAbsent = (file: TrackedFile): boolean => !this.isInPlace(file);
    const rewritten = new Set<ScannedFile>();
    const byInode = (arrival: ScannedFile, mayBeRenamed: boolean): boolean => {
      const fits = (file: TrackedFile): boolean => isAbsent(file) && (mayBeRenamed || file.name === arrival.name);
      const file = byId.get(arrival.stat.id)?.findLast(fits);
      if (!file || rewritten.has(arrival) || !hasInodeOf(file, arrival)) return false;
      if (this.rebindIfIntact(file, arrival)) return true;
      rewritten.add(arrival);
      return false;
    };
    const asRestored = (arrival: ScannedFile): boolean => {
      const file = byName.get(arrival.name)?.findLast(isAbsent);
      if (!file || !isRestored(this.watchedDir, file, arrival, this.fromOtherRoot.has(file))) return false;
      this.rebind(file, arrival);
      return true;
    };
    const matchers = [(one: ScannedFile) => byInode(one, false), (one: ScannedFile) => byInode(one, true), asRestored];
    for (const matches of matchers) {
      const unmatched: ScannedFile[] = [];
      await forEachYielding(arrivals, (arrival) => matches(arrival) || unmatched.push(arrival));
      arrivals = unmatched;
    }
    return arrivals;
  }

  /**
   * Searches the folder of each missing file for its inode, under any name. Only followed logs and partly read files
   * are sought.
   */
  private findRenamed(missed: readonly TrackedFile[]): void {
    const { watchedDir } = this;
    const isUnderWay = (file: TrackedFile): boolean => file.offset > 0 && file.committedOffset < file.stat.size;
    const wanted = missed.filter((file) => watchedDir.config.follow || (isUnderWay(file) && !file.status));
    for (const [folder, files] of groupBy(wanted, (file) => folderOf(file.name))) {
      const candidates = new Map(
        filesIn(watchedDir, folder, (name) => !this.byName.has(name)).map((one) => [one.stat.id, one]),
      );
      for (const file of files.reverse()) {
        const renamed = candidates.get(file.stat.id);
        if (renamed && !this.byName.has(renamed.name) && hasInodeOf(file, renamed)) this.rebindIfIntact(file, renamed);
      }
    }
  }

  rebindIfIntact(file: TrackedFile, scanned: ScannedFile): boolean {
    const isIntact = containsReadBytes(this.watchedDir, file, scanned);
    if (isIntact === false) return false;
    // The content could not be checked. The planner checks it before reading new bytes. If there are none, invalidate
    // the stat so that the next scan tries again.
    const isInDoubt = isIntact === undefined && scanned.stat.size === file.offset;
    this.rebind(file, isInDoubt ? { ...scanned, stat: invalidated(scanned.stat) } : scanned);
    return true;
  }

  /** Records that `file` is now at the name and inode of `scanned`. */
  rebind(file: TrackedFile, scanned: ScannedFile): void {
    this.updateStat(file, scanned);
    this.attach(file);
  }

  /**
   * Continues reading a followed log through the path `via`. `scanned` supplies its stat, and its name for messages.
   */
  detach(file: TrackedFile, scanned: ScannedFile, via: string): void {
    this.updateStat(file, scanned);
    file.via = via;
    this.byKey.set(file.key, file);
    this.detached.add(file);
    this.dirty.add(file);
    this.onChange(file);
  }

  /** Creates a file that is not tracked until it is passed to `rebind` or `detach`. */
  create({ name, stat }: ScannedFile): TrackedFile {
    return trackedFile(this.nextKey++, name, stat, this.watchedDir.now);
  }

  track(scanned: ScannedFile): TrackedFile {
    const file = this.create(scanned);
    if (this.watchedDir.config.follow) this.dirty.add(file);
    this.attach(file);
    return file;
  }

  private updateStat(file: TrackedFile, { name, stat }: ScannedFile): void {
    this.remove(file);
    if ((file.status === "aside" || file.status === "denied") && !isUnchanged(file.stat, stat)) file.status = undefined;
    const isMoreThanCopy = file.status === "rotated" && file.offset > 0 && stat.size > file.offset;
    if (file.status === "retired" || isMoreThanCopy) file.status = undefined;
    if (!hasSameSizeAndMtime(file.stat, stat)) {
      Object.assign(file, { changedAt: this.watchedDir.now, isKnownComplete: false });
      if (file.writer === "none" || (file.offset > 0 && file.writer !== "open")) file.isAppendedTo = true;
      if (file.writer !== "open") file.writer = undefined;
      if (stat.size <= file.stat.size) file.searchedEnd = 0;
    }
    if (this.watchedDir.config.follow && (name !== file.name || stat.id !== file.stat.id)) {
      file.log = name === logOf(file) ? undefined : logOf(file);
      if (name !== file.name) this.moved.add(file);
      this.dirty.add(file);
    }
    Object.assign(file, { name, stat });
  }

  private attach(file: TrackedFile): void {
    this.byName.set(file.name, file);
    this.byKey.set(file.key, file);
    this.byId.set(file.stat.id, file);
    this.moves.attach(file);
    this.onChange(file);
  }
}
