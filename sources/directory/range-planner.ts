import {
  errorCode,
  errorMessage,
  KIB,
  type Backlog,
  type Framing,
  type RangeLimit,
} from "../../src/connectors/index.js";
import { RangeBudget } from "./range-budget.js";
import { DEFAULT_SETTLE_MS, type CompletionDetector } from "./completion.js";
import { matchesFingerprint } from "./file-identity.js";
import { type Boundaries, SINGLE_RECORD } from "./layout.js";
import type { FileTracker } from "./file-tracker.js";
import { OpenFile } from "./open-file.js";
import { forEachYielding } from "./pacing.js";
import type { CsvHeaderTracker } from "./rotation/csv-header-tracker.js";
import { bytesOf, bytesThrough, boundariesThrough, viewOf } from "./rotation/log-view.js";
import { isNotFoundError, isPermissionError, isSameInode, isUnchanged, invalidated } from "./file-stat.js";
import { type FileRow, rowOf } from "./checkpoint-format.js";
import { type ChecksummedFile, type Checksummer, checksumSmallFiles } from "./small-files.js";
import { type TrackedFile, unreadBytes } from "./tracked-file.js";
import { mayBeMidCopy } from "./writer-detector.js";
import type { WatchedDirectory } from "./watched-directory.js";

/** How long a new file that is being written is left unread, so that a quick copy lands in a single batch. */
const QUICK_COPY_MS = 250;
/** Scanning CSV for quotes is costly, so more unread bytes than this are not scanned while a copy may still finish. */
const MAX_QUOTE_SCAN_BYTES = 256 * KIB;
/** A logger does not pause this long between the lines of one row. */
const ROW_PAUSE_MS = 3000;

const DENIED = "It cannot be opened";

/** Whether a file that was set aside for this reason is still there, and is read once that is permitted. */
export const isDenial = (reason: string): boolean => reason.startsWith(DENIED);

/** Chooses the bytes of the next range: whole records, from the oldest files. */
export class RangePlanner {
  /** Files that the last plan visited but left with unread bytes. Every scan checks them. */
  readonly waiting = new Set<TrackedFile>();
  private readonly unread = new Set<TrackedFile>();
  private oldestFirst: TrackedFile[] = [];
  /** After a stop, how far each file may be read. */
  private stopOffsets: Map<TrackedFile, number> | undefined;
  /**
   * The files of the latest backlog mark that are not yet read up to their size at the mark. They are planned first.
   */
  private marked = new Map<TrackedFile, number>();
  /**
   * Files whose remaining bytes cannot be read yet, such as an incomplete record, each with its size when that was
   * found.
   */
  private readonly unready = new WeakMap<TrackedFile, number>();
  private readonly denied = new WeakSet<TrackedFile>();

  constructor(
    private readonly watchedDir: WatchedDirectory,
    private readonly tracker: FileTracker,
    private readonly completion: CompletionDetector,
    private readonly framing: Framing,
    private readonly headers: CsvHeaderTracker | undefined,
    private readonly checksummer: Checksummer | undefined,
  ) {}

  consider(file: TrackedFile): void {
    if (unreadBytes(file) === 0 || this.unread.has(file) || this.stopOffsets?.has(file) === false) return;
    this.unread.add(file);
    this.oldestFirst.push(file);
  }

  /** Limits all later ranges to the bytes that are present now. */
  freeze(): void {
    this.stopOffsets = new Map([...this.unread].map((file) => [file, file.stat.size]));
  }

  backlog(): Backlog {
    const files = this.oldestFirst.filter((file) => this.isDue(file));
    return { files: files.length, bytes: files.reduce((sum, file) => sum + unreadBytes(file), 0) };
  }

  /** The files of which nothing more can be read until they grow or are complete. */
  unfinished(): TrackedFile[] {
    return [...this.waiting].filter((file) => this.unready.get(file) === file.stat.size);
  }

  /** Incomplete records are left out of the mark, since they may never be completed. */
  markBacklog(): () => boolean {
    const ready = this.oldestFirst.filter((file) => this.isDue(file) && this.unready.get(file) !== file.stat.size);
    for (const file of ready) this.unready.delete(file);
    const marked = (this.marked = new Map(ready.map((file) => [file, file.stat.size])));
    return () => marked.size === 0;
  }

  async plan(limit: RangeLimit): Promise<FileRow[]> {
    const budget = new RangeBudget(limit);
    const rows: FileRow[] = [];
    this.waiting.clear();
    for (const file of this.unread) if (!this.isDue(file)) this.unread.delete(file);
    this.oldestFirst = this.oldestFirst.filter((file) => this.unread.has(file));
    const rank = (file: TrackedFile): number => (this.marked.has(file) ? 0 : 1);
    this.oldestFirst.sort((a, b) => rank(a) - rank(b) || a.stat.modifiedUs - b.stat.modifiedUs || a.key - b.key);
    const checksummed = await this.checksumOnWorkers(limit);
    await forEachYielding(this.oldestFirst, (file) => {
      try {
        const found = checksummed?.get(file);
        const row =
          found && this.isReadyWhole(file, found.boundaries)
            ? this.takeWhole(file, found, budget)
            : OpenFile.use(this.watchedDir.readablePathOf(file), (opened) => this.take(file, opened, budget));
        if (row) rows.push(row);
        this.denied.delete(file);
      } catch (error) {
        this.cannotOpen(file, error);
        this.unready.set(file, file.stat.size);
      }
      if (this.isDue(file)) this.waiting.add(file);
      return !budget.isSpent && rows.length < this.watchedDir.config.maxFilesPerBatch;
    });
    for (const [file, size] of this.marked) {
      if (!this.isDue(file) || file.offset >= size || this.unready.has(file)) this.marked.delete(file);
    }
    return rows;
  }

  private isDue(file: TrackedFile): boolean {
    return this.tracker.has(file) && unreadBytes(file) > 0 && file.offset < (this.stopOffsets?.get(file) ?? Infinity);
  }

  /** Not for a range that is cut by records, nor for files whose handling needs their content on the driver. */
  private async checksumOnWorkers(limit: RangeLimit): Promise<Map<TrackedFile, ChecksummedFile> | undefined> {
    const { watchedDir, checksummer } = this;
    const { follow, layout } = watchedDir.config;
    if (!checksummer || follow || layout || limit.maxRecords !== Infinity) return undefined;
    return checksumSmallFiles(watchedDir, checksummer, this.oldestFirst, limit.maxBytes);
  }

  private isReadyWhole(file: TrackedFile, boundaries: Boundaries): boolean {
    const { size } = file.stat;
    if (size > (this.stopOffsets?.get(file) ?? size) || this.readyEnd(file, boundaries, 0, size, true) < size)
      return false;
    // A file that ends in mid-record is ready because it has no writer, but one may have finished since the job.
    return boundaries.last(0, size) === size || isUnchanged(file.stat, this.watchedDir.tryStat(file.name));
  }

  private takeWhole(file: TrackedFile, found: ChecksummedFile, budget: RangeBudget): FileRow | undefined {
    const { size } = file.stat;
    if (budget.spend(found.boundaries, 0, size, size) < size) return void this.unready.delete(file);
    this.unready.set(file, size);
    Object.assign(file, { offset: size, committedOffset: 0, fingerprint: found.fingerprint });
    return rowOf(file, 0);
  }

  private take(file: TrackedFile, opened: OpenFile, budget: RangeBudget): FileRow | undefined {
    const isStatCurrent = isUnchanged(file.stat, opened.stat);
    const hasGrown = isSameInode(file.stat, opened.stat) && opened.stat.size > file.stat.size;
    if (!isStatCurrent && !hasGrown) return undefined;
    if (!matchesFingerprint(file, opened)) return this.invalidate(file);
    if (file.mayBeCopy) return undefined;
    this.unready.set(file, file.stat.size);
    if (this.isAtHole(file, opened)) return undefined;

    if (file.offset === 0) this.headers?.decide(file, opened);
    const boundaries = this.boundariesOf(file, opened);
    // A record that was half written when `newFilesOnly` skipped the file is read from its start.
    const resumed =
      file.status === "skipped" ? { start: boundaries.last(0, file.offset) } : boundaries.resume(file.offset);
    const size = Math.min(file.stat.size, this.stopOffsets?.get(file) ?? Infinity);
    const start = Math.min(size, resumed.start);
    const readyEnd = this.readyEnd(file, boundaries, start, size, isStatCurrent && size === file.stat.size);
    const end = readyEnd > start ? budget.spend(boundaries, start, readyEnd, size) : start;
    if (end < readyEnd || (readyEnd === start && this.isReadySoon(file, boundaries))) this.unready.delete(file);
    if (end <= file.offset) return undefined;
    const fingerprint = opened.fingerprint(end, file.holeBytes);
    const firstHeader = this.headers?.firstIn(file, opened, end);
    // Check again: a large file takes many reads, and may have been truncated between them.
    if (!matchesFingerprint(file, opened)) return this.invalidate(file);

    if ("isMidLine" in resumed && resumed.isMidLine) {
      this.watchedDir.warnOnce(
        `${this.watchedDir.pathOf(file.name)} went on after its last line was taken for whole, so that line is split. ` +
          `Set settle to more than the writer's longest pause.`,
      );
    }
    if (
      file.log !== undefined &&
      (boundaries.kind === "lines" || boundaries.kind === "rows") &&
      boundaries.last(start, end) < end
    ) {
      this.watchedDir.warnOnce(
        `${this.watchedDir.pathOf(file.name)} ends inside a line. If it was rotated there, each half is read as a line. ` +
          `Have the writer flush whole lines.`,
        `half line ${file.log}`,
      );
    }
    Object.assign(file, { offset: end, committedOffset: start, fingerprint, status: undefined });
    this.headers?.learn(file, firstHeader);
    return rowOf(file, start);
  }

  /** Makes the next scan see the file as changed, and so identify it again. */
  private invalidate(file: TrackedFile): undefined {
    file.stat = invalidated(file.stat);
    this.unready.delete(file);
  }

  /**
   * Whether an unread followed log is nothing but a hole (leading zeros), or has more zeros than the last scan
   * measured.
   */
  private isAtHole({ offset, holeBytes, stat }: TrackedFile, opened: OpenFile): boolean {
    if (!this.watchedDir.config.follow || offset > 0) return false;
    return holeBytes >= stat.size || opened.bytes(holeBytes, holeBytes + 2).every((byte) => byte === 0);
  }

  private boundariesOf(file: TrackedFile, opened: OpenFile): Boundaries {
    const view = viewOf(file);
    if (view) return boundariesThrough(view, this.framing.boundariesIn(bytesThrough(view, opened)));
    const own = this.watchedDir.config.layout?.boundariesOf(this.watchedDir.pathOf(file.name), (from, to) =>
      opened.bytes(from, to),
    );
    return own === "single" ? SINGLE_RECORD : (own ?? this.framing.boundariesIn(bytesOf(opened)));
  }

  /** The offset up to which the file holds complete records that can be read now. */
  private readyEnd(
    file: TrackedFile,
    boundaries: Boundaries,
    start: number,
    size: number,
    isStatCurrent: boolean,
  ): number {
    const lastEnd = (): number => {
      const end = boundaries.last(start, size, file.searchedEnd);
      if (end === start) file.searchedEnd = size;
      return end;
    };
    if (isStatCurrent && file.isKnownComplete) return size;
    // For a deleted file, only the idle time is used to decide that it is complete.
    const isSettled = (): boolean => this.completion.isStopping || this.completion.unsettledMs(file) === 0;
    if (file.via !== undefined) return isStatCurrent && isSettled() ? size : lastEnd();
    if (boundaries.kind === "messages") {
      return isStatCurrent && this.completion.isLastMessageComplete(file, () => boundaries.classifyTail(start, size))
        ? size
        : lastEnd();
    }
    const looksComplete = (): boolean => isStatCurrent && !mayBeMidCopy(size) && lastEnd() === size;
    if (boundaries.kind === "lines" && looksComplete()) return size;
    const isFewRows = boundaries.kind === "rows" && size - start <= MAX_QUOTE_SCAN_BYTES;
    const mayContinue = (): boolean =>
      (((boundaries.kind === "lines" || isFewRows) && this.completion.mayBeReopened(file)) ||
        ((boundaries.kind === "lines" || boundaries.kind === "rows") && this.completion.mayBeResumed(file))) &&
      lastEnd() < size;
    if (isStatCurrent && !mayContinue() && this.completion.isComplete(file)) return size;
    if (isFewRows && looksComplete()) return size;
    const isIdleLog =
      this.watchedDir.config.follow &&
      isStatCurrent &&
      this.completion.idleMs(file) >= (this.watchedDir.config.settleMs ?? ROW_PAUSE_MS);
    if (boundaries.kind === "rows" && isIdleLog) return boundaries.lastWhenQuiet(start, size);
    return this.mayBeQuickCopy(file) ? start : lastEnd();
  }

  /** Whether a file with nothing to read yet only needs time to pass, and so still counts towards a backlog mark. */
  private isReadySoon(file: TrackedFile, boundaries: Boundaries): boolean {
    if (this.mayBeQuickCopy(file)) return true;
    const hasGrown = file.stat.size > (this.marked.get(file) ?? Infinity);
    if (boundaries.kind !== "whole" || hasGrown) return false;
    const maxWaitMs = this.completion.isStopping ? DEFAULT_SETTLE_MS : Number.MAX_VALUE;
    return this.completion.remainingMs(file) <= maxWaitMs && this.completion.causeOfWait(file) === undefined;
  }

  private mayBeQuickCopy({ offset, foundAt, writer }: TrackedFile): boolean {
    const { now, config } = this.watchedDir;
    if (offset > 0 || config.follow || this.completion.isStopping) return false;
    const isBeingWritten = writer === "open" || writer === undefined;
    return foundAt.scan === now.scan || (isBeingWritten && Math.abs(now.timeMs - foundAt.timeMs) < QUICK_COPY_MS);
  }

  private cannotOpen(file: TrackedFile, error: unknown): void {
    const code = errorCode(error);
    if (code === undefined) throw error;
    if (isPermissionError(error)) {
      file.status = "denied";
      // A log that grows would otherwise be reported in every batch.
      if (this.denied.has(file)) return;
      this.denied.add(file);
      this.watchedDir.setAside(file.name, `${DENIED} (${code}). It is tried again when it, or its mode, changes.`);
    } else if (!isNotFoundError(error)) {
      this.watchedDir.warnOnce(
        `Cannot read ${this.watchedDir.pathOf(file.name)}: ${errorMessage(error)}. Trying again.`,
      );
    }
  }
}
