// The types of the journal's records, and how they are replayed into a summary. Their keys are a stored format.
import { joinPath } from "../../storage/paths.js";
import type { Json } from "../../support/json.js";
import type { BacklogProgress } from "../backlog-marks.js";
import type { SetAside } from "../dead-letters.js";
import type { SourceLocation } from "../source.js";
import { filesOf, type DeltaEntry } from "../state/delta-files.js";
import { corruptFileError } from "./errors.js";
import { JOURNAL_NAME } from "./journal.js";

export type SourceSummary = {
  readonly name: string;
  /** Since format 4, like the next two. */
  description?: string | undefined;
  location?: SourceLocation | undefined;
  canReread?: boolean | undefined;
  snapshot?: Json | undefined;
  /** The ranges committed since the snapshot. */
  committed: Json[];
};

export type StepSummary = {
  readonly name: string;
  /** The API method that created the step, if the step's name was derived from it rather than set by the user. */
  readonly namedAfter?: string | undefined;
  readonly shape: string;
  /** The deltas of the step's state store, oldest first. The stored format calls them `layers`. */
  layers: DeltaEntry[];
  meta: Json;
};

export type PlanRecord = {
  readonly type: "plan";
  readonly timeMs: number;
  readonly ranges: readonly (readonly [source: string, range: Json])[];
  readonly setAside: readonly SetAside[];
  /** Since format 2. */
  readonly backlogs?: readonly (readonly [source: string, progress: BacklogProgress])[] | undefined;
  /** Since format 4. */
  readonly isFlush?: true | undefined;
  readonly redrive?: RequestRange | undefined;
};

export type RequestRange = readonly [first: number, last: number];

/** The batches that a rewind has redone. Where two spans overlap, the later one counts. */
export type RedoneSpan = { readonly rewindId: string; readonly firstMs: number; readonly lastMs: number };

export type StepChange = {
  readonly name: string;
  readonly removed: readonly number[];
  readonly added: readonly DeltaEntry[];
  readonly meta: Json;
};

/** Commits the latest plan record, or else its own `plan`. All but `steps` is since format 4. */
export type CommitRecord = {
  readonly type: "commit";
  readonly steps: readonly StepChange[];
  readonly receipt?: Json | undefined;
  /** The rewind that had the batch redone. */
  readonly rewindId?: string | undefined;
  /** Set for a batch that had been committed before, so that its sources have already moved past it. */
  readonly plan?: PlanRecord | undefined;
};

/** Since format 4: why a batch stopped the stream. It is only for `millrace inspect`, and the next start clears it. */
export type FailureRecord = { readonly type: "failure"; readonly timeMs: number; readonly message: string };

export type LaterRecord = PlanRecord | CommitRecord | FailureRecord;

export type CommittedBatch = { readonly plan: PlanRecord; readonly commit: CommitRecord };

export type OutputSummary = {
  /** The API method, with a suffix such as `#2` from the second of that kind on. */
  readonly name: string;
  readonly description: string;
  readonly canUndo: boolean;
};

/** What the commands need to know of the job that last ran, since they do not have its code. */
export type JobSummary = {
  readonly intervalMs: number;
  readonly deadLetters: string;
  /** What the paths in the outputs' descriptions are relative to. */
  readonly workingDirectory?: string | undefined;
  /** They lie beside the checkpoint, and so may have been moved or mounted elsewhere with it. */
  readonly hasDefaultDeadLetters?: boolean | undefined;
  /** `null` is for ever. */
  readonly keepReceiptsMs: number | null;
  readonly outputs: readonly OutputSummary[];
};

export type HistoryBounds = {
  /** `null` is for ever. */
  readonly keepMs: number | null;
  /** Only batches after this time can be redone. It is `null` while the history reaches the first batch. */
  readonly afterMs: number | null;
  /** The first segment that has any of them. */
  readonly firstSegment: number;
};

/** A rewind whose batches have not all been redone: those after `committedTimeMs`, up to `untilMs`. */
export type RewindRecord = {
  readonly id: string;
  readonly fromMs: number;
  readonly untilMs: number;
  /** The names of the outputs that do not get the batches again. */
  readonly skipped: readonly string[];
  readonly allowsMissingInput: boolean;
  /** Set until a run opens the checkpoint. Till then no output has changed, so the rewind can be taken back. */
  readonly origin?: RewindOrigin | undefined;
};

/** Where a checkpoint stood before it was rewound. */
export type RewindOrigin = {
  readonly committedTimeMs?: number | undefined;
  readonly rewind?: RewindRecord | undefined;
};

/** The first record of a journal. */
export type JournalSummary = {
  readonly type: "summary";
  readonly streamId: string;
  committedTimeMs?: number | undefined;
  pending?: PlanRecord | undefined;
  sources: SourceSummary[];
  steps: StepSummary[];
  /** This and the rest are since format 4. */
  job?: JobSummary | undefined;
  /** The number of the segment that the journal's batches will become. */
  segment?: number | undefined;
  /** No delta or delta file that was ever committed has this number, or a higher one. */
  nextNumber?: number | undefined;
  history?: HistoryBounds | undefined;
  rewind?: RewindRecord | undefined;
  /** A redrive needs these for as long as the user may have a copy of an old dead letter. */
  redone?: RedoneSpan[] | undefined;
  lastRedriven?: number | undefined;
  /** The last batch whose dead letters may have been written without ids. */
  lastWithoutIdsMs?: number | undefined;
  failure?: FailureRecord | undefined;
};

export interface ReplayedJournal {
  /** As of the last record. */
  readonly summary: JournalSummary;
  readonly batches: readonly CommittedBatch[];
  /** As they were before those batches. */
  readonly stepsAtStart: readonly StepSummary[];
}

function numberAfter(deltas: readonly DeltaEntry[], least = 0): number {
  return deltas.reduce((next, delta) => Math.max(next, 1 + Math.max(delta.id, delta.file, ...filesOf(delta))), least);
}

export function applyChanges(steps: readonly StepSummary[], changes: readonly StepChange[]): void {
  for (const { name, removed, added, meta } of changes) {
    const step = steps.find((candidate) => candidate.name === name)!;
    const removedIds = new Set(removed);
    step.layers = [...step.layers.filter(({ id }) => !removedIds.has(id)), ...added];
    step.meta = meta;
  }
}

const MAX_REDONE_SPANS = 100;

function withRedone(spans: readonly RedoneSpan[], rewindId: string, timeMs: number): RedoneSpan[] {
  const latest = spans.at(-1);
  if (latest?.rewindId === rewindId) return spans.with(-1, { ...latest, lastMs: timeMs });
  const all = [...spans, { rewindId, firstMs: timeMs, lastMs: timeMs }];
  if (all.length <= MAX_REDONE_SPANS) return all;
  // A span that is too wide only makes a redrive look in more folders.
  const [a, b, ...rest] = all;
  return [{ rewindId: "", firstMs: Math.min(a.firstMs, b.firstMs), lastMs: Math.max(a.lastMs, b.lastMs) }, ...rest];
}

/** Returns the batch that the record commits, if it is a commit. */
export function applyRecord(summary: JournalSummary, record: LaterRecord): CommittedBatch | undefined {
  if (record.type === "plan") return void (summary.pending = record);
  if (record.type === "failure") return void (summary.failure = record);
  const { plan = summary.pending!, ...commit } = record;
  if (!record.plan) {
    for (const [name, range] of plan.ranges)
      summary.sources.find((source) => source.name === name)!.committed.push(range);
    summary.pending = undefined;
  }
  applyChanges(summary.steps, record.steps);
  for (const { added } of record.steps) summary.nextNumber = numberAfter(added, summary.nextNumber);
  summary.committedTimeMs = plan.timeMs;
  if (plan.redrive) summary.lastRedriven = Math.max(summary.lastRedriven ?? 0, plan.redrive[1]);
  if (commit.rewindId !== undefined) summary.redone = withRedone(summary.redone ?? [], commit.rewindId, plan.timeMs);
  if (summary.rewind && plan.timeMs >= summary.rewind.untilMs) summary.rewind = undefined;
  return { plan, commit };
}

export function replayJournal(checkpoint: string, records: readonly Json[]): ReplayedJournal {
  const [summary, ...later] = records as [JournalSummary, ...LaterRecord[]];
  const stepsAtStart = summary.steps.map((step) => ({ ...step }));
  for (const { layers } of summary.steps) summary.nextNumber = numberAfter(layers, summary.nextNumber);
  try {
    return { summary, stepsAtStart, batches: later.flatMap((record) => applyRecord(summary, record) ?? []) };
  } catch {
    throw corruptFileError(joinPath(checkpoint, JOURNAL_NAME), "a line is missing");
  }
}
