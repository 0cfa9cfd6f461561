import { basename } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import {
  formatSize,
  type FileFailure,
  type FileRange,
  type Framing,
  type Json,
  type RangeLimit,
  type Recovered,
} from "../../src/connectors/index.js";
import { FileCleaner } from "./file-cleaner.js";
import { DEFAULT_SETTLE_MS, CompletionDetector } from "./completion.js";
import { FileTracker } from "./file-tracker.js";
import { type Fingerprint, OpenFile } from "./open-file.js";
import { forEachYielding } from "./pacing.js";
import { RangePlanner } from "./range-planner.js";
import { Rotation } from "./rotation/rotation.js";
import { rangeThrough, viewOf } from "./rotation/log-view.js";
import { Scanner } from "./scanner.js";
import { isSameInode } from "./file-stat.js";
import {
  parseStored,
  replay,
  type FileRow,
  originOfRow,
  revisedRow,
  rootIdOf,
  rowOf,
  type StoredFiles,
  stored,
} from "./checkpoint-format.js";
import type { Checksummer } from "./small-files.js";
import { isTemporary } from "./temporary-names.js";
import { type TrackedFile, unreadBytes } from "./tracked-file.js";
import type { WatchedDirectory } from "./watched-directory.js";

/** An id that no file has, so the read fails and the range is passed to `revise`. */
const GONE_FILE_ID = "gone";
/** How often a read may be retried after a "changed" failure, if the file has not moved. Then the file is set aside. */
const MAX_READ_RETRIES = 2;

/** Reads a local directory: scans it, plans ranges, and applies `afterRead` after commits. Calls must not overlap. */
export class DirectoryReader {
  readonly planner: RangePlanner;
  readonly tracker: FileTracker;
  private readonly scanner: Scanner;
  private readonly completion: CompletionDetector;
  private readonly cleaner: FileCleaner;
  private readonly rotation: Rotation | undefined;
  /** Retries since the last commit, by file key. */
  private readonly readRetries = new Map<number, number>();
  /**
   * The latest result of `fileRanges` for each file key. Failures are reported by path, and this links them to keys.
   */
  private readonly rangesRead = new Map<number, FileRange>();
  private hasAwaitedSettling = false;

  constructor(
    private readonly watchedDir: WatchedDirectory,
    framing: Framing,
    checksummer?: Checksummer,
  ) {
    this.tracker = new FileTracker(watchedDir, (file) => {
      this.planner.consider(file);
      this.cleaner.consider(file);
      this.rotation?.consider(file);
    });
    this.scanner = new Scanner(watchedDir, this.tracker.byName, (name) =>
      this.rotation?.detector.noteUnmatchedFile(name),
    );
    this.completion = new CompletionDetector(watchedDir);
    this.rotation = watchedDir.config.follow
      ? new Rotation(watchedDir, this.tracker, this.completion, framing)
      : undefined;
    this.planner = new RangePlanner(
      watchedDir,
      this.tracker,
      this.completion,
      framing,
      this.rotation?.headers,
      checksummer,
    );
    this.cleaner = new FileCleaner(watchedDir, this.tracker, this.completion, framing.hasHeader);
  }

  /** `unstored` is what that method returned in an earlier run. Any row in `recovered` for the same file is newer. */
  async start(description: string, recovered: Recovered, unstored: Json | undefined): Promise<void> {
    this.watchedDir.beginScan();
    const restored = replay(description, recovered, this.watchedDir.now, unstored);
    this.scanner.start();
    // An earlier release may have read a file whose name now counts as temporary. A listing would leave it out.
    const names = restored.files.map(({ file }) => file.name).filter((name) => isTemporary(basename(name), undefined));
    const scanResult = await this.scanner.scan(names, true);
    this.tracker.restore(restored, rootIdOf(this.scanner.rootStat));
    this.rotation?.restore(restored.horizonUs);
    await this.tracker.update(scanResult, false, () => this.rotation?.update());
    for (const [key] of unstored === undefined ? [] : parseStored(description, unstored).files) {
      const file = this.tracker.byKey.get(key);
      if (file) this.tracker.dirty.add(file);
    }
  }

  /**
   * Marks as read the files that a redo has taken for lost ones. The user put them back for the rewind, and as new input
   * they would count twice. Returns whether there were any.
   */
  markRestored(originals: readonly TrackedFile[]): boolean {
    const paths: string[] = [];
    for (const { name, offset, fingerprint } of this.rotation ? [] : originals) {
      const file = this.tracker.byName.get(name);
      if (file?.offset !== 0 || file.stat.size !== offset) continue;
      this.tracker.dirty.add(Object.assign(file, { offset, committedOffset: offset, fingerprint }));
      this.cleaner.consider(file);
      paths.push(this.watchedDir.pathOf(name));
    }
    if (paths.length === 0) return false;
    const others = paths.length > 1 ? ` The same goes for ${paths.length - 1} more.` : "";
    this.watchedDir.warnOnce(
      `${paths[0]} has the name and content of a file that was read before, so the rewind reads it in that file's ` +
        `place, and not as new input. If it is a new delivery, deliver it again.${others}`,
    );
    return true;
  }

  /** The changes that the next range will store. */
  unstored(): StoredFiles {
    return this.store([...this.tracker.dirty].map((file) => rowOf(file)));
  }

  /** Marks the current content of every file as read, for `newFilesOnly`. */
  async skipPresent(): Promise<void> {
    await forEachYielding(this.tracker.byName.values(), (file) => {
      const { size } = file.stat;
      if (size > 0) this.rewind(file, size, "skipped");
    });
  }

  async nextRange(limit: RangeLimit): Promise<StoredFiles | undefined> {
    await this.scan(false);
    await this.cleaner.removeDue();
    let rows = await this.planner.plan(limit);
    if (rows.length === 0 && this.completion.isStopping && this.planner.waiting.size > 0 && !this.hasAwaitedSettling) {
      this.hasAwaitedSettling = true;
      const waitOf = (file: TrackedFile): number =>
        file.mayBeCopy ? DEFAULT_SETTLE_MS - this.completion.idleMs(file) : this.completion.remainingMs(file);
      await this.awaitSettling([...this.planner.waiting].map(waitOf));
      rows = await this.planner.plan(limit);
    }
    this.completion.reportUnread(this.planner.unfinished(), false);
    return this.rangeOf(rows);
  }

  /** Turns rows into byte ranges, using each file's current name. */
  fileRanges(rows: readonly FileRow[]): FileRange[] {
    return rows.flatMap((row) => {
      const [key, name, start, end, , , , , , fingerprint] = row;
      if (start === end) return [];
      const file = this.tracker.byKey.get(key);
      const path = this.watchedDir.pathOf(file?.name ?? name);
      const origin = originOfRow(row, (planned) => this.watchedDir.pathOf(planned));
      const range = { path, start, end, fileId: file?.stat.id ?? GONE_FILE_ID, checksum: fingerprint?.[1], origin };
      this.rangesRead.set(key, range);
      const view = file && viewOf(file);
      const via = file && this.rotation?.viaOf(file);
      return [{ ...(view ? rangeThrough(view, range) : range), ...(via !== undefined && { via }) }];
    });
  }

  async revise(rows: readonly FileRow[], failures: readonly FileFailure[]): Promise<StoredFiles | undefined> {
    const failuresByPath = new Map(failures.map((failure) => [failure.path, failure]));
    for (const file of this.tracker.detached) {
      const hasFailed = failuresByPath.get(this.rangesRead.get(file.key)?.path ?? "")?.kind === "changed";
      if (hasFailed && this.readRetries.has(file.key)) this.rotation?.releaseDetached(file);
    }
    await this.scan(true);
    const revised = rows.flatMap((row): FileRow[] => {
      const [key, name, start, end] = row;
      if (start === end) return [row];
      const { path = this.watchedDir.pathOf(name), fileId } = this.rangesRead.get(key) ?? {};
      const file = this.tracker.byKey.get(key);
      if (!file) {
        // Rewinding would clear a followed log's fingerprint, and a copy found later would then be read from its start.
        if (!this.rotation) this.tracker.rewindAbsent(key, start);
        this.watchedDir.setAside(
          name,
          `It was removed or overwritten before ${formatSize(end - start)} of it were read.`,
        );
        return [];
      }
      const failure = failuresByPath.get(path);
      const hasMoved = this.watchedDir.pathOf(file.name) !== path || file.stat.id !== fileId;
      if (!failure || hasMoved || (failure.kind === "changed" && this.mayRetry(key))) return [revisedRow(file, row)];
      this.setAside(file, row, failure.reason);
      return [rowOf(file)];
    });
    return this.rangeOf(revised);
  }

  async commit(rows: readonly FileRow[]): Promise<void> {
    this.readRetries.clear();
    this.rangesRead.clear();
    for (const [key, , , end] of rows) {
      const file = this.tracker.byKey.get(key);
      if (!file) continue;
      file.committedOffset = Math.max(file.committedOffset, Math.min(end, file.offset));
      this.cleaner.consider(file);
    }
    await this.cleaner.removeDue();
  }

  snapshot(): StoredFiles {
    return this.store(this.tracker.filesToCheckpoint().map((file) => rowOf(file)));
  }

  async stop(): Promise<void> {
    // Under `runOnce`, `start` has just made a full scan.
    await this.scan(!this.watchedDir.context.once || this.watchedDir.now.scan > 1);
    this.planner.freeze();
    this.completion.isStopping = true;
  }

  async close(): Promise<void> {
    await this.scanner.close();
    try {
      if (this.completion.isStopping) await this.finishRun();
    } finally {
      this.rotation?.close();
    }
  }

  private async finishRun(): Promise<void> {
    const removable = this.cleaner.waiting().filter((file) => file.stat.size > 0);
    if (removable.length > 0) {
      await this.awaitSettling(removable.map((file) => this.cleaner.closingWaitMs(file)));
      await this.cleaner.removeDue();
    }
    const { once, directory } = this.watchedDir.context;
    if (once || directory === undefined) {
      this.cleaner.reportLeft();
      this.completion.reportUnread(directory === undefined ? [] : this.planner.unfinished(), true);
    }
    if (directory !== undefined) return;
    for (const file of this.planner.waiting) {
      if (unreadBytes(file) === 0) continue;
      const rest = formatSize(unreadBytes(file));
      this.watchedDir.warnOnce(
        `The last ${rest} of ${this.watchedDir.pathOf(file.name)} were not read, as it may be unfinished.`,
      );
    }
  }

  private async scan(isFullScan: boolean): Promise<void> {
    const { scanner, tracker } = this;
    this.watchedDir.beginScan();
    const rootBefore = scanner.rootStat;
    const namesToCheck = [...this.planner.waiting, ...this.cleaner.waiting()].filter((file) => tracker.isInPlace(file));
    const scanResult = await scanner.scan(
      namesToCheck.map((file) => file.name),
      isFullScan,
    );
    const root = scanResult.size > 0 ? this.watchedDir.statOf("", "directory") : rootBefore;
    const isRootGone = !root || !rootBefore || !isSameInode(rootBefore, root);
    await tracker.update(scanResult, isRootGone, () => this.rotation?.update());
    const gone = tracker.expireMissing(() => scanner.currentAtScan - 1);
    this.rotation?.reportGone(gone);
    this.watchedDir.renameEvents.forgetUntracked(tracker.byName);
    this.completion.expireWriters();
  }

  /**
   * At the end of a run, waits for files that will settle shortly and scans again. It skips the wait if a restart will
   * read them.
   */
  private async awaitSettling(remainingMs: readonly number[]): Promise<void> {
    const { once, directory } = this.watchedDir.context;
    const waitsMs = remainingMs.filter((ms) => ms <= DEFAULT_SETTLE_MS);
    const waitMs = waitsMs.reduce((longest, ms) => Math.max(longest, ms), 0);
    const isLeftToRestart = directory !== undefined && (!once || this.watchedDir.config.follow);
    // File ages are measured in real time, even if the stream's scheduler is virtual.
    if (waitMs > 0 && !isLeftToRestart) await sleep(waitMs + 2);
    await this.scan(false);
  }

  private mayRetry(key: number): boolean {
    const retries = this.readRetries.get(key) ?? 0;
    this.readRetries.set(key, retries + 1);
    return retries < MAX_READ_RETRIES;
  }

  private setAside(file: TrackedFile, [, , start, , , plannedSize]: FileRow, reason: string): void {
    // If the file has grown since the range was planned, it was merely incomplete, so it is retried at once.
    const hasGrown = file.stat.size > plannedSize;
    this.rewind(file, start, hasGrown ? undefined : "aside");
    // A retry is harmless, so it need not wait for the file to settle.
    Object.assign(file, { writer: undefined, isAppendedTo: false });
    this.rotation?.consider(file);
    if (hasGrown) this.planner.consider(file);
    else this.watchedDir.setAside(file.name, reason);
  }

  private rewind(file: TrackedFile, offset: number, status: TrackedFile["status"]): void {
    let fingerprint: Fingerprint | undefined;
    try {
      fingerprint =
        offset === 0
          ? undefined
          : OpenFile.use(this.watchedDir.readablePathOf(file), (opened) => opened.fingerprint(offset, file.holeBytes));
    } catch {
      // Without a fingerprint, the file is identified by its inode alone.
    }
    Object.assign(file, { offset, committedOffset: offset, searchedEnd: 0, fingerprint, status, mayBeCopy: false });
  }

  private rangeOf(given: readonly FileRow[]): StoredFiles | undefined {
    const { dirty } = this.tracker;
    // A revised range may already have a metadata row for a dirty file. The up-to-date row replaces it.
    const dirtyKeys = new Set([...dirty].map(({ key }) => key));
    const rows = given.filter(([key, , start, end]) => start < end || !dirtyKeys.has(key));
    const keys = new Set(rows.map(([key]) => key));
    const metadataRows = [...dirty].filter((file) => !keys.has(file.key)).map((file) => rowOf(file));
    dirty.clear();
    return rows.length + metadataRows.length === 0 ? undefined : this.store([...rows, ...metadataRows]);
  }

  private store(rows: readonly FileRow[]): StoredFiles {
    return stored(rootIdOf(this.scanner.rootStat), this.tracker.nextKey, rows, this.rotation?.detector.horizonUs);
  }
}
