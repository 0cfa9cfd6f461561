import {
  errorCode,
  errorMessage,
  KIB,
  type Backlog,
  type Framing,
  type RangeLimit,
} from "../../src/connectors/index.js";
import { Budget } from "./budget.js";
import { DEFAULT_SETTLE_MS, type CompletionDetector } from "./completion.js";
import { holdsKnownBytes } from "./identity.js";
import { type Ends, SINGLE_RECORD } from "./layout.js";
import type { FileTracker } from "./file-tracker.js";
import { OpenFile } from "./open-file.js";
import { forEachPaced } from "./pace.js";
import type { Headers } from "./rotation/headers.js";
import { bytesOf, bytesThrough, endsThrough, viewOf } from "./rotation/views.js";
import { isAbsence, isDenial, isSameInode, isUnchanged, unmatchable } from "./file-stat.js";
import { type Row, rowOf } from "./stored.js";
import { type TrackedFile, unreadBytes } from "./tracked-file.js";
import { mayBeMidCopy } from "./writers.js";
import type { WatchedDirectory } from "./watched-directory.js";

/** A copy gets this long to finish before its first lines are taken, so that a quick one falls into one batch. */
const QUICK_COPY_MS = 250;
/** Unread rows beyond this size are not scanned for quotes while their copy may still finish. */
const MAX_QUOTE_SCAN_BYTES = 256 * KIB;
/** A logger does not pause this long between the lines of one row. */
const ROW_PAUSE_MS = 3000;

/** Chooses the bytes of the next range: whole records, from the oldest files. */
export class Planner {
  /** Files that the last range reached and could not finish. They are looked at before each range. */
  readonly waiting = new Set<TrackedFile>();
  private readonly unread = new Set<TrackedFile>();
  private oldestFirst: TrackedFile[] = [];
  /** After a stop, how far each file may be read. */
  private ceilings: Map<TrackedFile, number> | undefined;
  /** The files of the latest backlog mark that are not read to their size of that time. They go first. */
  private marked = new Map<TrackedFile, number>();
  /** Files whose unread bytes were all found to be unfinished, each with its size then. */
  private readonly unready = new WeakMap<TrackedFile, number>();
  private readonly denied = new WeakSet<TrackedFile>();

  constructor(
    private readonly zone: WatchedDirectory,
    private readonly tracker: FileTracker,
    private readonly finish: CompletionDetector,
    private readonly framing: Framing,
    private readonly headers: Headers | undefined,
  ) {}

  consider(file: TrackedFile): void {
    if (unreadBytes(file) === 0 || this.unread.has(file) || this.ceilings?.has(file) === false) return;
    this.unread.add(file);
    this.oldestFirst.push(file);
  }

  /** From now on, only what is there already is taken. */
  freeze(): void {
    this.ceilings = new Map([...this.unread].map((file) => [file, file.stamp.size]));
  }

  backlog(): Backlog {
    const files = this.oldestFirst.filter((file) => this.isDue(file));
    return { files: files.length, bytes: files.reduce((sum, file) => sum + unreadBytes(file), 0) };
  }

  /** The files of which nothing more can be read until they are finished. */
  unfinished(): TrackedFile[] {
    return [...this.waiting].filter((file) => this.unready.get(file) === file.stamp.size);
  }

  /** An unfinished record is left out, since it may never end. */
  markBacklog(): () => boolean {
    const ready = this.oldestFirst.filter((file) => this.isDue(file) && this.unready.get(file) !== file.stamp.size);
    for (const file of ready) this.unready.delete(file);
    const marked = (this.marked = new Map(ready.map((file) => [file, file.stamp.size])));
    return () => marked.size === 0;
  }

  async plan(limit: RangeLimit): Promise<Row[]> {
    const budget = new Budget(limit);
    const rows: Row[] = [];
    this.waiting.clear();
    for (const file of this.unread) if (!this.isDue(file)) this.unread.delete(file);
    this.oldestFirst = this.oldestFirst.filter((file) => this.unread.has(file));
    const rank = (file: TrackedFile): number => (this.marked.has(file) ? 0 : 1);
    this.oldestFirst.sort((a, b) => rank(a) - rank(b) || a.stamp.modifiedUs - b.stamp.modifiedUs || a.key - b.key);
    await forEachPaced(this.oldestFirst, (file) => {
      try {
        const row = OpenFile.use(this.zone.readablePathOf(file), (opened) => this.take(file, opened, budget));
        if (row) rows.push(row);
        this.denied.delete(file);
      } catch (error) {
        this.cannotOpen(file, error);
        this.unready.set(file, file.stamp.size);
      }
      if (this.isDue(file)) this.waiting.add(file);
      return !budget.isSpent && rows.length < this.zone.config.maxFilesPerBatch;
    });
    for (const [file, size] of this.marked) {
      if (!this.isDue(file) || file.offset >= size || this.unready.has(file)) this.marked.delete(file);
    }
    return rows;
  }

  private isDue(file: TrackedFile): boolean {
    return this.tracker.has(file) && unreadBytes(file) > 0 && file.offset < (this.ceilings?.get(file) ?? Infinity);
  }

  private take(file: TrackedFile, opened: OpenFile, budget: Budget): Row | undefined {
    const isStill = isUnchanged(file.stamp, opened.stamp);
    const hasGrown = isSameInode(file.stamp, opened.stamp) && opened.stamp.size > file.stamp.size;
    if (!isStill && !hasGrown) return undefined;
    if (!holdsKnownBytes(file, opened)) return this.doubt(file);
    if (file.mayBeCopy) return undefined;
    this.unready.set(file, file.stamp.size);
    if (this.isAtHole(file, opened)) return undefined;

    if (file.offset === 0) this.headers?.decide(file, opened);
    const ends = this.endsOf(file, opened);
    // A record that was half written when `newFilesOnly` passed over it is read whole.
    const resumed = file.mark === "skipped" ? { start: ends.last(0, file.offset) } : ends.resume(file.offset);
    const size = Math.min(file.stamp.size, this.ceilings?.get(file) ?? Infinity);
    const start = Math.min(size, resumed.start);
    const readyEnd = this.readyEnd(file, ends, start, size, isStill && size === file.stamp.size);
    const end = readyEnd > start ? budget.spend(ends, start, readyEnd, size) : start;
    if (end < readyEnd || (readyEnd === start && this.isReadySoon(file, ends))) this.unready.delete(file);
    if (end <= file.offset) return undefined;
    const print = opened.fingerprint(end, file.holeBytes);
    const firstHeader = this.headers?.firstIn(file, opened, end);
    // A large file takes many reads, and may have been truncated between them.
    if (!holdsKnownBytes(file, opened)) return this.doubt(file);

    if ("isMidLine" in resumed && resumed.isMidLine) {
      this.zone.warnOnce(
        `${this.zone.pathOf(file.name)} went on after its last line was taken for whole, so that line is split. ` +
          `Set settle to more than the writer's longest pause.`,
      );
    }
    if (file.log !== undefined && (ends.kind === "lines" || ends.kind === "rows") && ends.last(start, end) < end) {
      this.zone.warnOnce(
        `${this.zone.pathOf(file.name)} ends inside a line. If it was rotated there, each half is read as a line. ` +
          `Have the writer flush whole lines.`,
        `half line ${file.log}`,
      );
    }
    Object.assign(file, { offset: end, committedOffset: start, print, mark: undefined });
    this.headers?.learn(file, firstHeader);
    return rowOf(file, start);
  }

  /** Gives it a stamp that matches nothing, so that the next look decides what this file is. */
  private doubt(file: TrackedFile): undefined {
    file.stamp = unmatchable(file.stamp);
    this.unready.delete(file);
  }

  /** Whether a followed log is all hole, or has got one since the look that measures it. */
  private isAtHole({ offset, holeBytes, stamp }: TrackedFile, opened: OpenFile): boolean {
    if (!this.zone.config.follow || offset > 0) return false;
    return holeBytes >= stamp.size || opened.bytes(holeBytes, holeBytes + 2).every((byte) => byte === 0);
  }

  private endsOf(file: TrackedFile, opened: OpenFile): Ends {
    const view = viewOf(file);
    if (view) return endsThrough(view, this.framing.boundariesIn(bytesThrough(view, opened)));
    const own = this.zone.config.layout?.endsOf(this.zone.pathOf(file.name), (from, to) => opened.bytes(from, to));
    return own === "single" ? SINGLE_RECORD : (own ?? this.framing.boundariesIn(bytesOf(opened)));
  }

  /** How far the file holds whole records that need wait no longer. */
  private readyEnd(file: TrackedFile, ends: Ends, start: number, size: number, isStill: boolean): number {
    const lastEnd = (): number => {
      const end = ends.last(start, size, file.searchedEnd);
      if (end === start) file.searchedEnd = size;
      return end;
    };
    if (isStill && file.isSealed) return size;
    // No sign but time is left of a file that has been removed.
    const isOver = (): boolean => this.finish.isLastChance || this.finish.unsettledMs(file) === 0;
    if (file.via !== undefined) return isStill && isOver() ? size : lastEnd();
    if (ends.kind === "messages") {
      return isStill && this.finish.isLastMessageOver(file, () => ends.judgeTail(start, size)) ? size : lastEnd();
    }
    const looksComplete = (): boolean => isStill && !mayBeMidCopy(size) && lastEnd() === size;
    if (ends.kind === "lines" && looksComplete()) return size;
    const isFewRows = ends.kind === "rows" && size - start <= MAX_QUOTE_SCAN_BYTES;
    const mayGoOn = (): boolean =>
      (((ends.kind === "lines" || isFewRows) && this.finish.mayBeReopened(file)) ||
        ((ends.kind === "lines" || ends.kind === "rows") && this.finish.mayBeResumed(file))) &&
      lastEnd() < size;
    if (isStill && !mayGoOn() && this.finish.isFinished(file)) return size;
    if (isFewRows && looksComplete()) return size;
    const isQuietLog =
      this.zone.config.follow && isStill && this.finish.quietMs(file) >= (this.zone.config.settleMs ?? ROW_PAUSE_MS);
    if (ends.kind === "rows" && isQuietLog) return ends.lastWhenQuiet(start, size);
    return this.mayBeQuickCopy(file) ? start : lastEnd();
  }

  /** Whether a file that gave nothing lacks only time, and so still counts towards a backlog mark. */
  private isReadySoon(file: TrackedFile, ends: Ends): boolean {
    if (this.mayBeQuickCopy(file)) return true;
    const hasGrown = file.stamp.size > (this.marked.get(file) ?? Infinity);
    if (ends.kind !== "whole" || hasGrown) return false;
    const maxWaitMs = this.finish.isLastChance ? DEFAULT_SETTLE_MS : Number.MAX_VALUE;
    return this.finish.remainingMs(file) <= maxWaitMs && this.finish.causeOfWait(file) === undefined;
  }

  private mayBeQuickCopy({ offset, foundAt, writer }: TrackedFile): boolean {
    const { now, config } = this.zone;
    if (offset > 0 || config.follow || this.finish.isLastChance) return false;
    const isBeingWritten = writer === "open" || writer === undefined;
    return foundAt.look === now.look || (isBeingWritten && Math.abs(now.timeMs - foundAt.timeMs) < QUICK_COPY_MS);
  }

  private cannotOpen(file: TrackedFile, error: unknown): void {
    const code = errorCode(error);
    if (code === undefined) throw error;
    if (isDenial(error)) {
      file.mark = "denied";
      // A log that grows would otherwise be reported in every batch.
      if (this.denied.has(file)) return;
      this.denied.add(file);
      this.zone.setAside(file.name, `It cannot be opened (${code}). It is tried again when it, or its mode, changes.`);
    } else if (!isAbsence(error)) {
      this.zone.warnOnce(`Cannot read ${this.zone.pathOf(file.name)}: ${errorMessage(error)}. Trying again.`);
    }
  }
}
