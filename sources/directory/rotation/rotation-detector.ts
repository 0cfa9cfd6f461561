import type { FileTracker } from "../file-tracker.js";
import { HEAD_BYTES } from "../open-file.js";
import { logOf, type TrackedFile } from "../tracked-file.js";
import type { WatchedDirectory } from "../watched-directory.js";
import { possibleLogsOf } from "./names.js";
import type { LogToSearch } from "./generation-locator.js";

/**
 * A rotation takes several operations, and a listing can miss a file that is being renamed. So a search runs in this
 * many scans.
 */
const SEARCH_REPEATS = 3;
/** More new files than this at once are taken for a bulk delivery, and not for logs that may each have been rotated. */
const MAX_NEW_LOGS = 64;

/** Decides which logs may have been rotated, and how far back to search for their generations. */
export class RotationDetector {
  /**
   * Untracked generations older than this are not read. It is the first start, or the mtime of the newest forgotten
   * generation.
   */
  horizonUs = Date.now() * 1000;
  /** For each log, the mtime of its newest known generation. */
  readonly newestUs = new Map<string, number>();
  /** The logs that each of the last few scans selected, the latest scan first. */
  private found: LogToSearch[][] = [];
  private unmatched: string[] = [];

  constructor(
    private readonly watchedDir: WatchedDirectory,
    private readonly tracker: FileTracker,
  ) {}

  /** A file outside the glob may be a rotated generation of a log that matches the glob. */
  noteUnmatchedFile(name: string): void {
    this.unmatched.push(name);
  }

  noteAge(file: TrackedFile): void {
    this.newestUs.set(logOf(file), Math.max(file.stat.modifiedUs, this.newestUs.get(logOf(file)) ?? 0));
  }

  noteForgotten({ stat }: TrackedFile): void {
    this.horizonUs = Math.max(this.horizonUs, Math.min(stat.modifiedUs, Date.now() * 1000));
  }

  /** The logs to search for in this scan. `displaced` are the files that are no longer at their names. */
  next(displaced: readonly TrackedFile[], changed: Iterable<TrackedFile>): LogToSearch[] {
    const sinceOf = (file: TrackedFile): number => this.newestUs.get(logOf(file)) ?? this.horizonUs;
    // If only a banner was read of a log, its fingerprint may still match after a truncation, and only the mtime shows
    // a change.
    const barelyRead = [...changed].filter(
      (file) => file.offset - file.holeBytes < HEAD_BYTES && file.stat.modifiedUs > sinceOf(file),
    );
    const known = barelyRead.filter((file) => this.newestUs.has(logOf(file)));
    const files = [...displaced, ...(barelyRead.length - known.length > MAX_NEW_LOGS ? known : barelyRead)];
    const logs = files.map((file) => ({ name: logOf(file), sinceUs: sinceOf(file) }));
    const impliedByName = this.unmatched.flatMap((name) => this.logImpliedBy(name) ?? []);
    this.unmatched = [];
    this.found = [[...impliedByName, ...logs], ...this.found].slice(0, SEARCH_REPEATS);
    const earliestLast = this.found.flat().sort((a, b) => b.sinceUs - a.sinceUs);
    return [...new Map(earliestLast.map((log) => [log.name, log])).values()];
  }

  private logImpliedBy(unmatched: string): LogToSearch | undefined {
    const { watchedDir } = this;
    const logs = possibleLogsOf(unmatched).filter((log) => watchedDir.isFoundByScan(log));
    const name = logs.findLast((log) => this.newestUs.has(log) || this.tracker.byName.has(log)) ?? logs.at(0);
    if (name === undefined) return undefined;
    // Not the newest generation's mtime: a crash may have come after that generation was stored but before this one was
    // found.
    const sinceUs = this.horizonUs;
    return (watchedDir.tryStat(unmatched)?.modifiedUs ?? 0) > sinceUs ? { name, sinceUs } : undefined;
  }
}
