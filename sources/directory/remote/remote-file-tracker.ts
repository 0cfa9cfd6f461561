import {
  joinPath,
  sumOf,
  type Backlog,
  type ClosedSize,
  type FileRange,
  type RangeLimit,
  type RemoteEntry,
} from "../../../src/connectors/index.js";
import type { DirectoryConfig } from "../options.js";
import { nameWithin } from "./input-filter.js";

/** A byte range of a file, as the checkpoint stores it. `plannedName` is there if the file was renamed since. */
export type RemoteFileRow = readonly [
  identity: string,
  name: string,
  id: string,
  start: number,
  end: number,
  ...rest: [] | [modifiedMs: number] | [modifiedMs: number, plannedName: string],
];
export type StoredProgress = readonly (readonly [identity: string, offset: number])[];

/** `listedMs` is the file's present mtime, for a row of a release that stored none. */
export function fileRangeOf(root: string, row: RemoteFileRow, listedMs: number): FileRange {
  const [, name, fileId, start, end, modified = listedMs, planned = name] = row;
  const origin = { path: joinPath(root, planned), name: planned, modified };
  return { path: joinPath(root, name), fileId, start, end, origin };
}

/**
 * How long an unlisted file is remembered. A listing can miss a file during a rename, and a forgotten file is read
 * again.
 */
const FORGET_AFTER_MS = 600_000;
/**
 * The listing does not always show that a file is unblocked: a writer can reset the mtime, and a permission change
 * keeps it.
 */
const RECHECK_BLOCKED_MS = 10_000;
const COMPRESSED = /\.(?:gz|bz2|xz|zst)$/i;

/** Why a file cannot be read yet. The other files are read meanwhile. */
export type BlockReason = "open" | "denied";
type State = "closed" | "stale" | BlockReason;

interface TrackedRemoteFile {
  /** The bytes before this offset have been assigned to ranges, or skipped. */
  offset: number;
  /** The file's entry in the latest listing, or `undefined` if it was not listed. */
  entry: RemoteEntry | undefined;
  changedAtMs: number;
  seenAtMs: number | undefined;
  /** The result of the last check for a writer. `stale` means that the file had moved or grown since the listing. */
  check?: { readonly state: State; readonly atMs: number } | undefined;
}

/** Returns `undefined` if the file has yet to be checked for a writer. */
const stateOf = ({ entry, check }: TrackedRemoteFile): State | undefined =>
  entry!.mayBeOpen ? check?.state : "closed";

const isBlockReason = (state: State | undefined): boolean => state === "open" || state === "denied";
const isBlocked = (tracked: TrackedRemoteFile): boolean => isBlockReason(stateOf(tracked));

/** Tracks how far each file of a remote directory has been read. */
export class RemoteFileTracker {
  private readonly files = new Map<string, TrackedRemoteFile>();
  /** Oldest first. */
  private unread: TrackedRemoteFile[] = [];
  /** The unread files of the latest backlog mark, each with its size at the mark. They are planned first. */
  private marked = new Map<TrackedRemoteFile, number>();
  /** Files that are listed as empty but may be open. The listed size of an open file can lag behind its content. */
  private empty: TrackedRemoteFile[] = [];
  private passed: [string, number][] | undefined;

  constructor(
    private readonly config: DirectoryConfig,
    private readonly needsWholeFiles: boolean,
    private readonly setAside: (origin: string, reason: string) => void,
  ) {}

  restore(stored: StoredProgress): void {
    for (const [identity, offset] of stored) {
      this.files.set(identity, { offset, entry: undefined, changedAtMs: 0, seenAtMs: undefined });
    }
  }

  stored(): StoredProgress {
    return [...this.files].flatMap(([identity, { offset }]) => (offset > 0 ? [[identity, offset] as const] : []));
  }

  observe(entries: readonly RemoteEntry[], nowMs: number): void {
    const listed = new Map(entries.map((entry) => [entry.identity, entry]));
    this.restore([...listed.keys()].flatMap((identity) => (this.files.has(identity) ? [] : [[identity, 0] as const])));
    for (const [identity, tracked] of this.files) {
      const entry = listed.get(identity);
      const isChanged = entry?.size !== tracked.entry?.size || entry?.modifiedMs !== tracked.entry?.modifiedMs;
      if (isChanged) tracked.changedAtMs = nowMs;
      const { state, atMs = nowMs } = tracked.check ?? {};
      const isDue = state === "stale" || (isBlockReason(state) && nowMs - atMs >= RECHECK_BLOCKED_MS);
      if (isChanged || isDue) tracked.check = undefined;
      // After a truncation, reading resumes at the file's new end.
      const isTruncated = entry && entry.size < tracked.offset && entry.modifiedMs > (tracked.entry?.modifiedMs ?? 0);
      tracked.entry = entry;
      if (isTruncated) this.skip(tracked);
      if (entry || tracked.seenAtMs === undefined) tracked.seenAtMs = nowMs;
      if (nowMs - tracked.seenAtMs > FORGET_AFTER_MS) this.files.delete(identity);
    }
    this.unread = [...this.files.values()]
      .filter(({ entry, offset }) => entry !== undefined && entry.size > offset)
      .sort(({ entry: a }, { entry: b }) => a!.modifiedMs - b!.modifiedMs || (a!.path < b!.path ? -1 : 1));
    this.empty = [...this.files.values()].filter(({ entry }) => entry?.mayBeOpen && entry.size === 0);
  }

  /** The files that must be checked for a writer before `take`, or, without a limit, before `skipPresent`. */
  unchecked(nowMs: number, limit?: RangeLimit): RemoteEntry[] {
    const files = limit ? [...this.next(limit, nowMs, ["closed", undefined]), ...this.empty] : this.unread;
    return files.flatMap((tracked) => (stateOf(tracked) === undefined ? tracked.entry! : []));
  }

  noteCheck({ identity, size }: RemoteEntry, closedSize: ClosedSize, nowMs: number): void {
    const state = typeof closedSize === "string" ? closedSize : closedSize === size ? "closed" : "stale";
    this.files.get(identity)!.check = { state, atMs: nowMs };
  }

  /** The waiting files that are known to be in this state. */
  filesIn(state: State): RemoteEntry[] {
    return [...this.unread, ...this.empty].flatMap((tracked) => (stateOf(tracked) === state ? tracked.entry! : []));
  }

  /**
   * Skips the current files, for `newFilesOnly`. An open file counts as new, since its listed size may end inside a
   * record.
   */
  skipPresent(): void {
    this.passed = [];
    for (const tracked of this.unread) if (["closed", "denied"].includes(stateOf(tracked)!)) this.skip(tracked);
    this.dropRead();
  }

  /** The files skipped since the last call. The next range must store them. */
  takeSkipped(): StoredProgress | undefined {
    const { passed } = this;
    this.passed = undefined;
    return passed;
  }

  take(limit: RangeLimit, nowMs: number): RemoteFileRow[] {
    const rows: RemoteFileRow[] = [];
    for (const tracked of this.next(limit, nowMs, ["closed"])) {
      const entry = tracked.entry!;
      if (this.cannotResume(tracked)) {
        this.setAside(entry.path, "it grew after it was read, and its format cannot be read from the middle");
        this.skip(tracked);
        continue;
      }
      const name = nameWithin(this.config.root, entry);
      rows.push([entry.identity, name, entry.id, tracked.offset, entry.size, entry.modifiedMs]);
      tracked.offset = entry.size;
    }
    this.dropRead();
    for (const [tracked, size] of this.marked) {
      // A file that is still being written may never settle.
      const isGrowing =
        tracked.entry && (isBlocked(tracked) || (tracked.entry.size !== size && !this.isSettled(tracked, nowMs)));
      if (!tracked.entry || tracked.offset >= Math.min(size, tracked.entry.size) || isGrowing)
        this.marked.delete(tracked);
    }
    return rows;
  }

  nameOf(identity: string): string | undefined {
    const entry = this.files.get(identity)?.entry;
    return entry && nameWithin(this.config.root, entry);
  }

  /** For a row of a release that stored no time. */
  modifiedMsOf(identity: string): number {
    return this.files.get(identity)?.entry?.modifiedMs ?? 0;
  }

  backlog(): Backlog {
    return { files: this.unread.length, bytes: sumOf(this.unread, ({ entry, offset }) => entry!.size - offset) };
  }

  /**
   * `runOnce` does not wait for files to settle, so it leaves unsettled ones out of the mark. Otherwise they could hold
   * back the watermark in every run.
   */
  markBacklog(isOnce: boolean, nowMs: number): () => boolean {
    const files = this.unread.filter((tracked) => !isBlocked(tracked) && (!isOnce || this.isSettled(tracked, nowMs)));
    const marked = (this.marked = new Map(files.map((tracked) => [tracked, tracked.entry!.size])));
    return () => marked.size === 0;
  }

  /**
   * The files of the next batch, chosen from those in the given states. A file's record count is unknown until it is
   * read, so under `maxRate` a batch has one file.
   */
  private next(
    { maxBytes, maxRecords }: RangeLimit,
    nowMs: number,
    states: readonly (State | undefined)[],
  ): TrackedRemoteFile[] {
    const maxFiles = maxRecords === Infinity ? this.config.maxFilesPerBatch : 1;
    const files: TrackedRemoteFile[] = [];
    let [count, bytes] = [0, 0];
    const rank = (tracked: TrackedRemoteFile): number => (this.marked.has(tracked) ? 0 : 1);
    for (const tracked of this.unread.toSorted((a, b) => rank(a) - rank(b))) {
      if (!states.includes(stateOf(tracked)) || !this.isSettled(tracked, nowMs)) continue;
      if (!this.cannotResume(tracked)) {
        bytes += tracked.entry!.size - tracked.offset;
        if (count === maxFiles || (count > 0 && bytes > maxBytes)) break;
        count++;
      }
      files.push(tracked);
    }
    return files;
  }

  private cannotResume({ offset, entry }: TrackedRemoteFile): boolean {
    return offset > 0 && (this.needsWholeFiles || COMPRESSED.test(entry!.name));
  }

  private isSettled({ entry, changedAtMs }: TrackedRemoteFile, nowMs: number): boolean {
    return Math.max(nowMs - changedAtMs, Date.now() - entry!.modifiedMs) >= (this.config.settleMs ?? 0);
  }

  private dropRead(): void {
    this.unread = this.unread.filter(({ entry, offset }) => entry!.size > offset);
  }

  private skip(tracked: TrackedRemoteFile): void {
    tracked.offset = tracked.entry!.size;
    (this.passed ??= []).push([tracked.entry!.identity, tracked.offset]);
  }
}
