import { isRemotePath } from "../../storage/paths.js";
import { errorCode, MillraceError } from "../../support/errors.js";
import type { Json } from "../../support/json.js";
import { checkpointFilesAt, type CheckpointFiles } from "./checkpoint-files.js";
import { corruptFileError } from "./errors.js";
import { stateFoldersAmong } from "./history.js";
import { readJournal } from "./journal.js";
import { replayJournal, type CommittedBatch, type JournalSummary, type ReplayedJournal } from "./journal-records.js";
import { HISTORY, isClosed, readLines, segmentFileOf, segmentOf, segmentsAmong, timelineOf } from "./segments.js";
import type { Segment, Span } from "./segments.js";

/** A running stream may compact a remote journal between the listing of its files and the reads. */
const REMOTE_ATTEMPTS = 5;

async function recordsAt(path: string): Promise<readonly Json[] | undefined> {
  if (!isRemotePath(path)) {
    return readJournal(path).catch((error: unknown) =>
      errorCode(error) === "ENOTDIR" ? undefined : Promise.reject(error),
    );
  }
  const { RemoteJournal } = await import("./remote-journal.js");
  for (let attempt = 1; ; attempt++) {
    try {
      return await new RemoteJournal(path).read();
    } catch (error) {
      if (attempt === REMOTE_ATTEMPTS) throw error;
    }
  }
}

const noCheckpointError = (path: string): MillraceError =>
  new MillraceError(`There is no checkpoint at ${path}. Give the directory that the stream has as its checkpoint.`);

export interface BatchQuery {
  readonly fromMs?: number | undefined;
  readonly untilMs?: number | undefined;
  readonly isNewestFirst?: boolean | undefined;
}

/** A checkpoint as of one commit. It takes no lock and writes nothing, so the stream may be running. */
export class CheckpointView {
  readonly files: CheckpointFiles;
  readonly summary: JournalSummary;
  /** It includes the batches that are still in the journal, as the segment that they will become. */
  readonly timeline: readonly Span[];

  private constructor(
    readonly path: string,
    readonly journal: ReplayedJournal,
    /** Those that have been written, oldest first. */
    private readonly segments: readonly Segment[],
    /** The numbers of the segments that have a folder of state. */
    readonly stateFolders: readonly number[],
  ) {
    this.files = checkpointFilesAt(path);
    this.summary = journal.summary;
    const open = journal.batches.length > 0 ? [segmentOf(this.openSegment, journal.batches)] : [];
    this.timeline = timelineOf([...segments, ...open]);
  }

  /** `path` is absolute, or a URL. */
  static async open(path: string): Promise<CheckpointView> {
    const records = await recordsAt(path);
    if (!records) throw noCheckpointError(path);
    return CheckpointView.of(path, replayJournal(path, records));
  }

  static async of(path: string, journal: ReplayedJournal): Promise<CheckpointView> {
    const names = await checkpointFilesAt(path).namesIn(HISTORY);
    const segments = segmentsAmong(names).filter((segment) => isClosed(segment, journal.summary));
    return new CheckpointView(path, journal, segments, stateFoldersAmong(names));
  }

  /** The number of the segment whose batches are still in the journal. */
  get openSegment(): number {
    return this.summary.segment ?? 0;
  }

  /**
   * The latest run of each kept batch, oldest first. Both bounds are inclusive. A batch after `committedTimeMs` is one
   * that a rewind has yet to redo.
   */
  async *batches(query: BatchQuery = {}): AsyncGenerator<CommittedBatch> {
    const { fromMs = -Infinity, untilMs = Infinity, isNewestFirst } = query;
    for (const span of isNewestFirst ? this.timeline.toReversed() : this.timeline) {
      const [firstMs, lastMs] = [Math.max(fromMs, span.firstMs), Math.min(untilMs, span.lastMs)];
      if (firstMs > lastMs) continue;
      const all = await this.batchesIn(span.segment);
      const wanted = all.filter(({ plan }) => plan.timeMs >= firstMs && plan.timeMs <= lastMs);
      yield* isNewestFirst ? wanted.reverse() : wanted;
    }
  }

  /** A segment that has expired since the view was opened has none. */
  async batchesIn(segment: Segment): Promise<readonly CommittedBatch[]> {
    if (segment.number === this.openSegment) return this.journal.batches;
    return (await readLines<CommittedBatch>(this.files, segmentFileOf(segment))) ?? [];
  }

  /** Throws if a segment that a rewind may need has been deleted, since its batches would be passed over. */
  checkHistoryIsWhole(): void {
    const present = new Set(this.segments.map(({ number }) => number));
    for (let number = this.summary.history?.firstSegment ?? Infinity; number < this.openSegment; number++) {
      if (!present.has(number)) throw corruptFileError(this.files.pathOf(`${HISTORY}/${number}_*`), "it is missing");
    }
  }
}
