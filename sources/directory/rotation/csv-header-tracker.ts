import type { Framing, RecordBoundaries } from "../../../src/connectors/index.js";
import type { OpenFile } from "../open-file.js";
import { logOf, type TrackedFile } from "../tracked-file.js";
import type { WatchedDirectory } from "../watched-directory.js";
import { bytesThrough } from "./log-view.js";

const MAX_LOGS = 10_000;

const keyOf = (file: TrackedFile): string => logOf(file).replace(/\.\d+$/, "");

/** A writer that does not know of a rotation writes no new header. Such a generation inherits the last one. */
export class CsvHeaderTracker {
  private readonly latest = new Map<string, string>();

  constructor(
    private readonly watchedDir: WatchedDirectory,
    private readonly framing: Framing,
  ) {}

  /** Gives an unread generation the header to fall back on, so that the checkpoint has it. Says if that is news. */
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

  /** To be called before the first bytes of a file are taken. */
  decide(file: TrackedFile, opened: OpenFile): void {
    const line = this.latest.get(keyOf(file)) ?? file.header?.line;
    if (line === undefined) return;
    const [names = [], ...rows] = this.boundariesOf(file, opened, line).header?.firstRows() ?? [];
    const isHeader = (row: string[]): boolean => 2 * names.filter((name) => row.includes(name)).length >= names.length;
    const first = rows.find((row) => isHeader(row) || row.length === names.length);
    file.header = rows.length === 0 || (first && !isHeader(first)) ? { line, isInherited: true } : undefined;
  }

  /** The header before `end`, if the file has none yet. */
  firstIn(file: TrackedFile, opened: OpenFile, end: number): string | undefined {
    return file.header ? undefined : this.boundariesOf(file, opened, "").header?.headerBefore(end - file.holeBytes);
  }

  /** To be called after bytes of a file were taken, with what `firstIn` found in them. */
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
