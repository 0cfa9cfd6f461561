// The types of the journal's records, and how they are replayed into a summary. Their keys are a stored format.
import type { Json } from "../../support/json.js";
import type { BacklogProgress } from "../backlog-marks.js";
import type { SetAside } from "../dead-letters.js";
import type { DeltaEntry } from "../state/delta-files.js";

export type SourceSummary = {
  readonly name: string;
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
};

export type StepChange = {
  readonly name: string;
  readonly removed: readonly number[];
  readonly added: readonly DeltaEntry[];
  readonly meta: Json;
};

/** Commits the latest plan record. */
export type CommitRecord = { readonly type: "commit"; readonly steps: readonly StepChange[] };

/** The first record of a journal. */
export type JournalSummary = {
  readonly type: "summary";
  readonly streamId: string;
  committedTimeMs?: number | undefined;
  pending?: PlanRecord | undefined;
  sources: SourceSummary[];
  steps: StepSummary[];
};

export function applyRecord(summary: JournalSummary, record: PlanRecord | CommitRecord): void {
  if (record.type === "plan") {
    summary.pending = record;
    return;
  }
  const { timeMs, ranges } = summary.pending!;
  for (const [name, range] of ranges) summary.sources.find((source) => source.name === name)!.committed.push(range);
  for (const { name, removed, added, meta } of record.steps) {
    const step = summary.steps.find((candidate) => candidate.name === name)!;
    const removedIds = new Set(removed);
    step.layers = [...step.layers.filter(({ id }) => !removedIds.has(id)), ...added];
    step.meta = meta;
  }
  summary.committedTimeMs = timeMs;
  summary.pending = undefined;
}
