import { basename } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import {
  formatSize,
  type FileFailure,
  type FileRange,
  type Framing,
  type RangeLimit,
  type Recovered,
} from "../../src/connectors/index.js";
import { AfterRead } from "./after-read.js";
import { DEFAULT_SETTLE_MS, CompletionDetector } from "./completion.js";
import { FileTracker } from "./file-tracker.js";
import { type Fingerprint, OpenFile } from "./open-file.js";
import { forEachPaced } from "./pace.js";
import { Planner } from "./planner.js";
import { Rotation } from "./rotation/rotation.js";
import { rangeThrough, viewOf } from "./rotation/views.js";
import { Scanner } from "./scanner.js";
import { isSameInode, type FileStat } from "./file-stat.js";
import { replay, type Row, rowOf, type Stored, stored } from "./stored.js";
import { isTemporary } from "./temporary-names.js";
import { type TrackedFile, unreadBytes } from "./tracked-file.js";
import type { WatchedDirectory } from "./watched-directory.js";

/** No file has it, so reading fails and the range comes back to be revised. */
const GONE_FILE_ID = "gone";
/** How often a file that is found in place may fail as changed before it is set aside. */
const MAX_READ_RETRIES = 2;

function rootIdOf(stamp: FileStat | undefined): string {
  return stamp ? `${stamp.id}-${stamp.bornUs.toString(36)}` : "";
}

/** A directory being read: from looks at it to ranges, and from commits to `afterRead`. One call at a time. */
export class DirectoryReader {
  readonly planner: Planner;
  private readonly tracker: FileTracker;
  private readonly scanner: Scanner;
  private readonly finish: CompletionDetector;
  private readonly afterRead: AfterRead;
  private readonly rotation: Rotation | undefined;
  /** By key, since the last commit. */
  private readonly readRetries = new Map<number, number>();
  /** What `read` last gave for each key, since failures come back by path. */
  private readonly rangesRead = new Map<number, FileRange>();
  private hasAwaitedSettling = false;

  constructor(
    private readonly zone: WatchedDirectory,
    framing: Framing,
  ) {
    this.tracker = new FileTracker(zone, (file) => {
      this.planner.consider(file);
      this.afterRead.consider(file);
      this.rotation?.consider(file);
    });
    this.scanner = new Scanner(zone, this.tracker.byName, (name) => this.rotation?.signs.considerUnwanted(name));
    this.finish = new CompletionDetector(zone);
    this.rotation = zone.config.follow ? new Rotation(zone, this.tracker, this.finish, framing) : undefined;
    this.planner = new Planner(zone, this.tracker, this.finish, framing, this.rotation?.headers);
    this.afterRead = new AfterRead(zone, this.tracker, this.finish, framing.hasHeader);
  }

  async start(description: string, recovered: Recovered): Promise<void> {
    this.zone.beginLook();
    const remembered = replay(description, recovered, this.zone.now);
    this.scanner.start();
    // An earlier release may have read a file under a name that is now taken for temporary.
    const names = remembered.files
      .map(({ file }) => file.name)
      .filter((name) => isTemporary(basename(name), undefined));
    const sightings = await this.scanner.look(names, true);
    this.tracker.restore(remembered, rootIdOf(this.scanner.rootStamp));
    this.rotation?.restore(remembered.horizonUs);
    await this.tracker.update(sightings, false, () => this.rotation?.update());
  }

  /** Marks all that is there as read. */
  async skipPresent(): Promise<void> {
    await forEachPaced(this.tracker.byName.values(), (file) => {
      const { size } = file.stamp;
      if (size > 0) this.rewind(file, size, "skipped");
    });
  }

  async nextRange(limit: RangeLimit): Promise<Stored | undefined> {
    await this.look(false);
    await this.afterRead.removeDue();
    let rows = await this.planner.plan(limit);
    if (rows.length === 0 && this.finish.isLastChance && this.planner.waiting.size > 0 && !this.hasAwaitedSettling) {
      this.hasAwaitedSettling = true;
      const waitOf = (file: TrackedFile): number =>
        file.mayBeCopy ? DEFAULT_SETTLE_MS - this.finish.quietMs(file) : this.finish.remainingMs(file);
      await this.awaitSettling([...this.planner.waiting].map(waitOf));
      rows = await this.planner.plan(limit);
    }
    this.finish.reportUnread(this.planner.unfinished(), false);
    return this.rangeOf(rows);
  }

  /** The bytes that rows name, under the names that their files have now. */
  fileRanges(rows: readonly Row[]): FileRange[] {
    return rows.flatMap(([key, name, start, end, , , , , , print]) => {
      if (start === end) return [];
      const file = this.tracker.byKey.get(key);
      const path = this.zone.pathOf(file?.name ?? name);
      const range = { path, start, end, fileId: file?.stamp.id ?? GONE_FILE_ID, checksum: print?.[1] };
      this.rangesRead.set(key, range);
      const view = file && viewOf(file);
      const via = file && this.rotation?.viaOf(file);
      return [{ ...(view ? rangeThrough(view, range) : range), ...(via !== undefined && { via }) }];
    });
  }

  async revise(rows: readonly Row[], failures: readonly FileFailure[]): Promise<Stored | undefined> {
    const failuresByPath = new Map(failures.map((failure) => [failure.path, failure]));
    for (const file of this.tracker.detached) {
      const hasFailed = failuresByPath.get(this.rangesRead.get(file.key)?.path ?? "")?.kind === "changed";
      if (hasFailed && this.readRetries.has(file.key)) this.rotation?.letGo(file);
    }
    await this.look(true);
    const revised = rows.flatMap((row): Row[] => {
      const [key, name, start, end] = row;
      if (start === end) return [row];
      const { path = this.zone.pathOf(name), fileId } = this.rangesRead.get(key) ?? {};
      const file = this.tracker.byKey.get(key);
      if (!file) {
        // A log keeps its fingerprint, or a copy that turns up later would be read from its start.
        if (!this.rotation) this.tracker.rewindAbsent(key, start);
        this.zone.setAside(name, `It was removed or overwritten before ${formatSize(end - start)} of it were read.`);
        return [];
      }
      const failure = failuresByPath.get(path);
      const hasMoved = this.zone.pathOf(file.name) !== path || file.stamp.id !== fileId;
      if (!failure || hasMoved || (failure.kind === "changed" && this.mayRetry(key))) return [rowOf(file, start)];
      this.setAside(file, row, failure.reason);
      return [rowOf(file)];
    });
    return this.rangeOf(revised);
  }

  async commit(rows: readonly Row[]): Promise<void> {
    this.readRetries.clear();
    this.rangesRead.clear();
    for (const [key, , , end] of rows) {
      const file = this.tracker.byKey.get(key);
      if (!file) continue;
      file.committedOffset = Math.max(file.committedOffset, Math.min(end, file.offset));
      this.afterRead.consider(file);
    }
    await this.afterRead.removeDue();
  }

  snapshot(): Stored {
    return this.store(this.tracker.worthStoring().map((file) => rowOf(file)));
  }

  async stop(): Promise<void> {
    await this.look(true);
    this.planner.freeze();
    this.finish.isLastChance = true;
  }

  async close(): Promise<void> {
    await this.scanner.close();
    try {
      if (this.finish.isLastChance) await this.finishRun();
    } finally {
      this.rotation?.close();
    }
  }

  private async finishRun(): Promise<void> {
    const removable = this.afterRead.waiting().filter((file) => file.stamp.size > 0);
    if (removable.length > 0) {
      await this.awaitSettling(removable.map((file) => this.afterRead.closingWaitMs(file)));
      await this.afterRead.removeDue();
    }
    const { once, directory } = this.zone.context;
    if (once || directory === undefined) {
      this.afterRead.reportLeft();
      this.finish.reportUnread(directory === undefined ? [] : this.planner.unfinished(), true);
    }
    if (directory !== undefined) return;
    for (const file of this.planner.waiting) {
      if (unreadBytes(file) === 0) continue;
      const rest = formatSize(unreadBytes(file));
      this.zone.warnOnce(`The last ${rest} of ${this.zone.pathOf(file.name)} were not read, as it may be unfinished.`);
    }
  }

  private async look(isThorough: boolean): Promise<void> {
    const { scanner, tracker } = this;
    this.zone.beginLook();
    const rootBefore = scanner.rootStamp;
    const suspects = [...this.planner.waiting, ...this.afterRead.waiting()].filter((file) => tracker.isInPlace(file));
    const sightings = await scanner.look(
      suspects.map((file) => file.name),
      isThorough,
    );
    const root = sightings.size > 0 ? this.zone.stampOf("", "directory") : rootBefore;
    const isRootGone = !root || !rootBefore || !isSameInode(rootBefore, root);
    await tracker.update(sightings, isRootGone, () => this.rotation?.update());
    const gone = tracker.forgetDeparted(() => scanner.currentAtLook - 1);
    this.rotation?.reportGone(gone);
    this.zone.arrivals.forgetUntracked(tracker.byName);
    this.finish.expireWriters();
  }

  /** At the end of a run, waits for the files that only lack a little time, unless a restart will see to them. */
  private async awaitSettling(remainingMs: readonly number[]): Promise<void> {
    const { once, directory } = this.zone.context;
    const waitsMs = remainingMs.filter((ms) => ms <= DEFAULT_SETTLE_MS);
    const waitMs = waitsMs.reduce((longest, ms) => Math.max(longest, ms), 0);
    const isLeftToRestart = directory !== undefined && (!once || this.zone.config.follow);
    // The age of a file is real time, whatever clock the stream has.
    if (waitMs > 0 && !isLeftToRestart) await sleep(waitMs + 2);
    await this.look(false);
  }

  private mayRetry(key: number): boolean {
    const retries = this.readRetries.get(key) ?? 0;
    this.readRetries.set(key, retries + 1);
    return retries < MAX_READ_RETRIES;
  }

  private setAside(file: TrackedFile, [, , start, , , sizeNamed]: Row, reason: string): void {
    // A file that has grown since was only cut short, and has its next try at once.
    const hasGrown = file.stamp.size > sizeNamed;
    this.rewind(file, start, hasGrown ? undefined : "aside");
    // Another try does no harm, so it need not wait for the file to settle.
    Object.assign(file, { writer: undefined, isAppendedTo: false });
    this.rotation?.consider(file);
    if (hasGrown) this.planner.consider(file);
    else this.zone.setAside(file.name, reason);
  }

  private rewind(file: TrackedFile, offset: number, mark: TrackedFile["mark"]): void {
    let print: Fingerprint | undefined;
    try {
      print =
        offset === 0
          ? undefined
          : OpenFile.use(this.zone.readablePathOf(file), (opened) => opened.fingerprint(offset, file.holeBytes));
    } catch {
      // Without a fingerprint, the file is known by its inode alone.
    }
    Object.assign(file, { offset, committedOffset: offset, searchedEnd: 0, print, mark, mayBeCopy: false });
  }

  private rangeOf(given: readonly Row[]): Stored | undefined {
    const { noted } = this.tracker;
    // A revised range has notes of its own, which a later one replaces.
    const notedKeys = new Set([...noted].map(({ key }) => key));
    const rows = given.filter(([key, , start, end]) => start < end || !notedKeys.has(key));
    const keys = new Set(rows.map(([key]) => key));
    const notes = [...noted].filter((file) => !keys.has(file.key)).map((file) => rowOf(file));
    noted.clear();
    return rows.length + notes.length === 0 ? undefined : this.store([...rows, ...notes]);
  }

  private store(rows: readonly Row[]): Stored {
    return stored(rootIdOf(this.scanner.rootStamp), this.tracker.nextKey, rows, this.rotation?.signs.horizonUs);
  }
}
