import {
  sumOf,
  type Backlog,
  type ClosedSize,
  type RangeLimit,
  type RemoteEntry,
} from "../../../src/connectors/index.js";
import type { DirectoryConfig } from "../options.js";
import { nameWithin } from "./input.js";

/** Bytes of a file, as the checkpoint stores them. */
export type Row = readonly [identity: string, name: string, id: string, start: number, end: number];
export type StoredProgress = readonly (readonly [identity: string, offset: number])[];

/** A listing can miss a file that is being renamed, and to forget it would be to read it twice. */
const FORGET_AFTER_MS = 600_000;
/** Closing a file changes its time in the listing, unless its writer then sets that back. A new right does not. */
const RECHECK_HELD_MS = 10_000;
const COMPRESSED = /\.(?:gz|bz2|xz|zst)$/i;

/** Why a file waits while the others go on. */
export type Hold = "open" | "denied";
type State = "closed" | "stale" | Hold;

interface Known {
  /** What is in a range already. */
  offset: number;
  /** As of the latest listing, unless that lacked it. */
  entry: RemoteEntry | undefined;
  changedAtMs: number;
  seenAtMs: number | undefined;
  /** What the store said of it as it is listed now. It is `stale` if it had moved or grown since that listing. */
  check?: { readonly state: State; readonly atMs: number } | undefined;
}

/** It is undefined if the store must be asked. */
const stateOf = ({ entry, check }: Known): State | undefined => (entry!.mayBeOpen ? check?.state : "closed");

const isHold = (state: State | undefined): boolean => state === "open" || state === "denied";
const isHeld = (known: Known): boolean => isHold(stateOf(known));

/** How much of each file has been taken. */
export class Progress {
  private readonly files = new Map<string, Known>();
  /** Oldest first. */
  private unread: Known[] = [];
  /** The unread files of the latest backlog mark, each with its size then. They go first. */
  private marked = new Map<Known, number>();
  /** An open file may be listed as empty, whatever it holds. */
  private empty: Known[] = [];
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

  see(entries: readonly RemoteEntry[], nowMs: number): void {
    const listed = new Map(entries.map((entry) => [entry.identity, entry]));
    this.restore([...listed.keys()].flatMap((identity) => (this.files.has(identity) ? [] : [[identity, 0] as const])));
    for (const [identity, known] of this.files) {
      const entry = listed.get(identity);
      const isChanged = entry?.size !== known.entry?.size || entry?.modifiedMs !== known.entry?.modifiedMs;
      if (isChanged) known.changedAtMs = nowMs;
      const { state, atMs = nowMs } = known.check ?? {};
      const isDue = state === "stale" || (isHold(state) && nowMs - atMs >= RECHECK_HELD_MS);
      if (isChanged || isDue) known.check = undefined;
      // What is appended after a truncation begins at the new end.
      const isTruncated = entry && entry.size < known.offset && entry.modifiedMs > (known.entry?.modifiedMs ?? 0);
      known.entry = entry;
      if (isTruncated) this.pass(known);
      if (entry || known.seenAtMs === undefined) known.seenAtMs = nowMs;
      if (nowMs - known.seenAtMs > FORGET_AFTER_MS) this.files.delete(identity);
    }
    this.unread = [...this.files.values()]
      .filter(({ entry, offset }) => entry !== undefined && entry.size > offset)
      .sort(({ entry: a }, { entry: b }) => a!.modifiedMs - b!.modifiedMs || (a!.path < b!.path ? -1 : 1));
    this.empty = [...this.files.values()].filter(({ entry }) => entry?.mayBeOpen && entry.size === 0);
  }

  /** The files that must be checked for a writer before `take`, or with no limit, before `passPresent`. */
  unchecked(nowMs: number, limit?: RangeLimit): RemoteEntry[] {
    const files = limit ? [...this.next(limit, nowMs, ["closed", undefined]), ...this.empty] : this.unread;
    return files.flatMap((known) => (stateOf(known) === undefined ? known.entry! : []));
  }

  noteCheck({ identity, size }: RemoteEntry, closedSize: ClosedSize, nowMs: number): void {
    const state = typeof closedSize === "string" ? closedSize : closedSize === size ? "closed" : "stale";
    this.files.get(identity)!.check = { state, atMs: nowMs };
  }

  /** The waiting files that are known to be in this state. */
  filesIn(state: State): RemoteEntry[] {
    return [...this.unread, ...this.empty].flatMap((known) => (stateOf(known) === state ? known.entry! : []));
  }

  /** A file that is still being written counts as new, since its listed length may end inside a record. */
  passPresent(): void {
    this.passed = [];
    for (const known of this.unread) if (["closed", "denied"].includes(stateOf(known)!)) this.pass(known);
    this.dropRead();
  }

  /** What has been passed over since the last call, which the checkpoint must hear of. */
  takePassed(): StoredProgress | undefined {
    const { passed } = this;
    this.passed = undefined;
    return passed;
  }

  take(limit: RangeLimit, nowMs: number): Row[] {
    const rows: Row[] = [];
    for (const known of this.next(limit, nowMs, ["closed"])) {
      const entry = known.entry!;
      if (this.cannotResume(known)) {
        this.setAside(entry.path, "it grew after it was read, and its format cannot be read from the middle");
        this.pass(known);
        continue;
      }
      rows.push([entry.identity, nameWithin(this.config.root, entry), entry.id, known.offset, entry.size]);
      known.offset = entry.size;
    }
    this.dropRead();
    for (const [known, size] of this.marked) {
      // A file that is still being written may never settle.
      const isGrowing = known.entry && (isHeld(known) || (known.entry.size !== size && !this.isSettled(known, nowMs)));
      if (!known.entry || known.offset >= Math.min(size, known.entry.size) || isGrowing) this.marked.delete(known);
    }
    return rows;
  }

  nameOf(identity: string): string | undefined {
    const entry = this.files.get(identity)?.entry;
    return entry && nameWithin(this.config.root, entry);
  }

  backlog(): Backlog {
    return { files: this.unread.length, bytes: sumOf(this.unread, ({ entry, offset }) => entry!.size - offset) };
  }

  /** `runOnce` does not wait for a file to settle, and would never move a watermark if one always had to. */
  markBacklog(isOnce: boolean, nowMs: number): () => boolean {
    const files = this.unread.filter((known) => !isHeld(known) && (!isOnce || this.isSettled(known, nowMs)));
    const marked = (this.marked = new Map(files.map((known) => [known, known.entry!.size])));
    return () => marked.size === 0;
  }

  /**
   * The files of the next batch, out of those in these states. Nothing is known of a file's records before it is read,
   * so under `maxRate` a batch has one file.
   */
  private next({ maxBytes, maxRecords }: RangeLimit, nowMs: number, states: readonly (State | undefined)[]): Known[] {
    const maxFiles = maxRecords === Infinity ? this.config.maxFilesPerBatch : 1;
    const files: Known[] = [];
    let [count, bytes] = [0, 0];
    const rank = (known: Known): number => (this.marked.has(known) ? 0 : 1);
    for (const known of this.unread.toSorted((a, b) => rank(a) - rank(b))) {
      if (!states.includes(stateOf(known)) || !this.isSettled(known, nowMs)) continue;
      if (!this.cannotResume(known)) {
        bytes += known.entry!.size - known.offset;
        if (count === maxFiles || (count > 0 && bytes > maxBytes)) break;
        count++;
      }
      files.push(known);
    }
    return files;
  }

  private cannotResume({ offset, entry }: Known): boolean {
    return offset > 0 && (this.needsWholeFiles || COMPRESSED.test(entry!.name));
  }

  private isSettled({ entry, changedAtMs }: Known, nowMs: number): boolean {
    return Math.max(nowMs - changedAtMs, Date.now() - entry!.modifiedMs) >= (this.config.settleMs ?? 0);
  }

  private dropRead(): void {
    this.unread = this.unread.filter(({ entry, offset }) => entry!.size > offset);
  }

  private pass(known: Known): void {
    known.offset = known.entry!.size;
    (this.passed ??= []).push([known.entry!.identity, known.offset]);
  }
}
