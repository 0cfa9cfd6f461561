import type { Framing, RecordBoundaries } from "../../../src/connectors/index.js";
import type { OpenFile } from "../open-file.js";
import { logOf, type TrackedFile } from "../tracked-file.js";
import type { WatchedDirectory } from "../watched-directory.js";
import { bytesThrough } from "./log-view.js";

const MAX_LOGS = 10_000;

const keyOf = (file: TrackedFile): string => logOf(file).replace(/\.\d+$/, "");

/**
 * Tracks the header of each followed CSV log. A writer that is unaware of a rotation writes no new header, so that
 * generation inherits the previous one.
 */
export class CsvHeaderTracker {
  private readonly latest = new Map<string, string>();

  constructor(
    private readonly watchedDir: WatchedDirectory,
    private readonly framing: Framing,
  ) {}

  /**
   * Gives an unread generation its log's latest header as a fallback, for the checkpoint to store. Returns whether it
   * did.
   */
  inherit(file: TrackedFile): boolean {
    const line = this.latest.get(keyOf(file));
    if (file.offset > 0 || file.header || line === undefined) return false;
    file.header = { line, isInherited: true };
    return true;
  }

  remember(file: TrackedFile): void {
    if (!file.header) return;
    this.latest.delete(keyOf(file));
    this.latest.set(keyOf(file), file.header.line);
    const [oldest] = this.latest.keys();
    if (this.latest.size > MAX_LOGS) this.latest.delete(oldest);
  }

  /** Decides whether the file has its own header or inherits one. Call this before its first bytes are planned. */
  decide(file: TrackedFile, opened: OpenFile): void {
    const line = this.latest.get(keyOf(file)) ?? file.header?.line;
    if (line === undefined) return;
    const [names = [], ...rows] = this.boundariesOf(file, opened, line).header?.firstRows() ?? [];
    const isHeader = (row: string[]): boolean => 2 * names.filter((name) => row.includes(name)).length >= names.length;
    const first = rows.find((row) => isHeader(row) || row.length === names.length);
    file.header = rows.length === 0 || (first && !isHeader(first)) ? { line, isInherited: true } : undefined;
  }

  /** Finds the header in the bytes before `end`, unless the file's header is already known. */
  firstIn(file: TrackedFile, opened: OpenFile, end: number): string | undefined {
    return file.header ? undefined : this.boundariesOf(file, opened, "").header?.headerBefore(end - file.holeBytes);
  }

  /** Call this after bytes of the file were planned, with the result of `firstIn`. */
  learn(file: TrackedFile, line: string | undefined): void {
    if (file.header?.isInherited) {
      const message = `${this.watchedDir.pathOf(logOf(file))} has no header since it was rotated, so its last one is used.`;
      this.watchedDir.warnOnce(message);
    } else if (!file.header) {
      if (line !== undefined) file.header = { line, isInherited: false };
      this.remember(file);
    }
  }

  private boundariesOf({ holeBytes }: TrackedFile, opened: OpenFile, prefix: string): RecordBoundaries {
    return this.framing.boundariesIn(bytesThrough({ holeBytes, prefix }, opened));
  }
}
