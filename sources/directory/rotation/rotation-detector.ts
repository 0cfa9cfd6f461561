import type { FileTracker } from "../file-tracker.js";
import { HEAD_BYTES } from "../open-file.js";
import { logOf, type TrackedFile } from "../tracked-file.js";
import type { WatchedDirectory } from "../watched-directory.js";
import { possibleLogsOf } from "./names.js";
import type { LogToSearch } from "./generation-locator.js";

/** Rotation takes several steps, and a listing can miss a file that is being renamed. So a search is repeated. */
const SEARCH_REPEATS = 3;
/** More new files than this at once are a delivery, and not logs that may each have rotated into another folder. */
const MAX_NEW_LOGS = 64;

/** Tells which logs may have been rotated, and since when. */
export class RotationDetector {
  /** The first start, or the age of the latest generation that has been forgotten since. */
  horizonUs = Date.now() * 1000;
  /** For each log, when its newest known generation was written. */
  readonly newestUs = new Map<string, number>();
  /** What each of the last few looks found, the latest first. */
  private found: LogToSearch[][] = [];
  private unmatched: string[] = [];

  constructor(
    private readonly watchedDir: WatchedDirectory,
    private readonly tracker: FileTracker,
  ) {}

  /** A file that the glob leaves out may be a generation of a log that it takes in. */
  noteUnmatchedFile(name: string): void {
    this.unmatched.push(name);
  }

  noteAge(file: TrackedFile): void {
    this.newestUs.set(logOf(file), Math.max(file.stat.modifiedUs, this.newestUs.get(logOf(file)) ?? 0));
  }

  noteForgotten({ stat }: TrackedFile): void {
    this.horizonUs = Math.max(this.horizonUs, Math.min(stat.modifiedUs, Date.now() * 1000));
  }

  /** The logs to survey at this look. `displaced` are the files that have left their names. */
  next(displaced: readonly TrackedFile[], changed: Iterable<TrackedFile>): LogToSearch[] {
    const sinceOf = (file: TrackedFile): number => this.newestUs.get(logOf(file)) ?? this.horizonUs;
    // Truncating a file of which no more than a banner was read may leave no sign but its time.
    const young = [...changed].filter(
      (file) => file.offset - file.holeBytes < HEAD_BYTES && file.stat.modifiedUs > sinceOf(file),
    );
    const known = young.filter((file) => this.newestUs.has(logOf(file)));
    const files = [...displaced, ...(young.length - known.length > MAX_NEW_LOGS ? known : young)];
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
    // Not the age of the newest generation: a crash may have come between seeing that and finding this one.
    const sinceUs = this.horizonUs;
    return (watchedDir.tryStat(unmatched)?.modifiedUs ?? 0) > sinceUs ? { name, sinceUs } : undefined;
  }
}
