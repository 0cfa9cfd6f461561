// What a checkpoint keeps of its committed batches. `history/` has a segment for each compaction of the journal. With
// `keepHistory`, a segment also has a folder, with the steps as they were at its start and the delta files that its
// batches retired. A batch's state is in files that were retired no earlier than its own segment, so the oldest folder
// can always be deleted whole.
import { sumOf } from "../../support/arrays.js";
import { errorMessage, type Warn } from "../../support/errors.js";
import { MIB } from "../../support/units.js";
import { deltaFileName } from "../state/delta-files.js";
import type { CheckpointFiles } from "./checkpoint-files.js";
import type { CommittedBatch, JournalSummary, ReplayedJournal, StepSummary } from "./journal-records.js";
import { batchTextOf } from "./journal.js";
import { STEPS } from "./location.js";
import {
  HISTORY,
  isClosed,
  readLines,
  segmentFileOf,
  segmentOf,
  segmentsAmong,
  writeLines,
  type Segment,
} from "./segments.js";
import type { StatePacker } from "./state-packs.js";

/** A segment is closed once it spans this share of the time to keep, which bounds how much more is kept. */
const MAX_SEGMENT_SHARE = 1 / 4;
/** Or once its batches have written this much state, which bounds the time that packing it takes. */
const MAX_SEGMENT_STATE_BYTES = 128 * MIB;

export const stateFolderOf = (segment: number): string => `${HISTORY}/${segment}`;
export const stepsFileOf = (segment: number): string => `${stateFolderOf(segment)}/steps.jsonl.gz`;
export const stateFoldersAmong = (names: readonly string[]): number[] =>
  names.flatMap((name) => (/^\d+$/.test(name) ? Number(name) : [])).sort((a, b) => a - b);

interface Upkeep {
  readonly packer?: StatePacker | undefined;
  readonly warn?: Warn;
}

/** Writes and expires the history. Only the holder of the checkpoint's lock may use it. */
export class History {
  private batches: CommittedBatch[];
  private stepsAtStart: readonly StepSummary[];
  private addedBytes = 0;
  private background = Promise.resolve();

  private constructor(
    private readonly files: CheckpointFiles,
    journal: ReplayedJournal,
    private readonly segments: Segment[],
    private readonly folders: number[],
    private readonly upkeep: Upkeep,
    private readonly summary: JournalSummary = journal.summary,
  ) {
    this.batches = [...journal.batches];
    this.stepsAtStart = journal.stepsAtStart;
  }

  static async open(files: CheckpointFiles, journal: ReplayedJournal, upkeep: Upkeep = {}): Promise<History> {
    const names = await files.namesIn(HISTORY);
    const segments = segmentsAmong(names);
    const closed = segments.filter((segment) => isClosed(segment, journal.summary));
    const unfinished = names.filter((name) => name.endsWith(".new")).map((name) => `${HISTORY}/${name}`);
    for (const name of [...segments.slice(closed.length).map(segmentFileOf), ...unfinished]) await files.remove(name);
    return new History(files, journal, closed, stateFoldersAmong(names), upkeep);
  }

  /** Whether the journal should be compacted, however small it is, so that its batches can expire on time. */
  get isSegmentDue(): boolean {
    const { job, history, committedTimeMs } = this.summary;
    if (history && this.addedBytes >= MAX_SEGMENT_STATE_BYTES) return true;
    const keepMs = Math.min(job?.keepReceiptsMs || Infinity, history?.keepMs ?? Infinity);
    return this.batches.length > 0 && committedTimeMs! - this.batches[0].plan.timeMs >= keepMs * MAX_SEGMENT_SHARE;
  }

  add(batch: CommittedBatch): void {
    this.batches.push(batch);
    for (const { added } of batch.commit.steps)
      for (const { blocks } of added) this.addedBytes += sumOf(blocks, ({ length }) => length);
  }

  /** Moves a delta file that no step needs any more out of `steps`. */
  async retire(file: number): Promise<void> {
    const folder = await this.openFolder();
    await this.files.move(`${STEPS}/${deltaFileName(file)}`, `${folder}/${deltaFileName(file)}`);
  }

  /** Writes the journal's batches as a segment, and then has `replaceJournal` store the summary that follows it. */
  async closeSegment(replaceJournal: (summary: JournalSummary) => Promise<void>): Promise<void> {
    const { summary, batches, files } = this;
    const isKept = batches.length > 0 && (summary.history !== undefined || summary.job?.keepReceiptsMs !== 0);
    const segment = isKept ? segmentOf(summary.segment ?? 0, batches) : undefined;
    if (segment && summary.history) {
      await this.openFolder();
      await writeLines(files, stepsFileOf(segment.number), this.stepsAtStart);
    }
    if (segment) await writeLines(files, segmentFileOf(segment), batches, batchTextOf);
    const changed = { segment: segment ? segment.number + 1 : summary.segment, history: this.boundsNow() };
    await replaceJournal({ ...summary, ...changed });
    Object.assign(summary, changed);
    if (segment) this.segments.push(segment);
    const { packer } = this.upkeep;
    if (segment && summary.history && packer)
      this.inBackground("compress", stateFolderOf(segment.number), (name) => packer.pack(name));
    this.batches = [];
    this.addedBytes = 0;
    this.stepsAtStart = summary.steps.map((step) => ({ ...step }));
  }

  /** Deletes what has expired. `release` is first given the batches that can no longer be redone, a segment at a time. */
  async removeExpired(release: (batches: readonly CommittedBatch[]) => Promise<void>): Promise<void> {
    const { summary, segments, folders, files } = this;
    const { history, job, committedTimeMs = -Infinity } = summary;
    const firstWithState = history?.firstSegment ?? Infinity;
    while (folders.length > 0 && folders[0] < firstWithState) {
      const segment = history && segments.find(({ number }) => number === folders[0]);
      if (segment) await release((await readLines<CommittedBatch>(files, segmentFileOf(segment))) ?? []);
      this.inBackground("delete", stateFolderOf(folders.shift()!), (name) => files.remove(name));
    }
    const receiptsFromMs = committedTimeMs - (job?.keepReceiptsMs ?? Infinity);
    while (segments.length > 0 && segments[0].number < firstWithState && segments[0].lastMs < receiptsFromMs) {
      this.inBackground("delete", segmentFileOf(segments.shift()!), (name) => files.remove(name));
    }
  }

  close(): Promise<void> {
    return this.background;
  }

  /** No batch waits for such work. What a failure or a crash leaves is still valid, and the next run expires it. */
  private inBackground(verb: string, name: string, work: (name: string) => Promise<void>): void {
    this.background = this.background
      .then(() => work(name))
      .catch((error: unknown) =>
        this.upkeep.warn?.(`Cannot ${verb} ${this.files.pathOf(name)}: ${errorMessage(error)}. The stream goes on.`),
      );
  }

  /** Gives up the segments whose batches are all older than the time to keep. */
  private boundsNow(): JournalSummary["history"] {
    const { history, committedTimeMs = -Infinity } = this.summary;
    if (!history) return undefined;
    let { afterMs, firstSegment } = history;
    for (const { number, lastMs } of this.segments.filter(({ number }) => number >= history.firstSegment)) {
      if (lastMs >= committedTimeMs - (history.keepMs ?? Infinity)) break;
      afterMs = Math.max(afterMs ?? -Infinity, lastMs);
      firstSegment = number + 1;
    }
    return { ...history, afterMs, firstSegment };
  }

  private async openFolder(): Promise<string> {
    const number = this.summary.segment ?? 0;
    if (this.folders.at(-1) !== number) await this.files.makeFolder(stateFolderOf(number));
    // Another call may have made it meanwhile.
    if (this.folders.at(-1) !== number) this.folders.push(number);
    return stateFolderOf(number);
  }
}
