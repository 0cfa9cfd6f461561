// What a checkpoint's summary says of the steps that hold state.
import { indexes, sumOf } from "../../support/arrays.js";
import { MillraceError } from "../../support/errors.js";
import { nearName } from "../../support/options.js";
import { safeJson } from "../../support/show.js";
import { holdsChanges, type RecordLayout } from "../../task/state/stored-entries.js";
import type { JournalSummary, StepSummary } from "../checkpoint/journal-records.js";
import type { DeltaEntry } from "../state/delta-files.js";
import { LEARNED_COLUMNS } from "../state/state-store.js";
import type { StateMeta } from "../steps/resident-state.js";

export interface StoredStep {
  readonly name: string;
  readonly holds: string;
  /** How many `{ key, value }` entries it has. */
  readonly entries: number;
  readonly bytes: number;
}

/** One partition of one delta. */
export interface BlockPlace {
  readonly delta: DeltaEntry;
  readonly partition: number;
}

/** By the step's shape. The shapes of event time are the only others, and they include the windows' size. */
const LAYOUTS: Readonly<Record<string, RecordLayout | undefined>> = {
  "the state of updateStateByKey": "values",
  "the state of mapWithState": "changes",
  "panes reduced by key": "pairPanes",
  "panes of pairs": "pairPanes",
  "panes of records": "panes",
  "panes of counts": "panes",
  "reduced panes": "panes",
};

export const layoutOf = ({ shape }: StepSummary): RecordLayout => LAYOUTS[shape] ?? "windowChanges";

const stepsWithState = ({ steps }: JournalSummary): StepSummary[] =>
  steps.filter(({ shape }) => shape !== LEARNED_COLUMNS);

export function storedSteps(summary: JournalSummary): StoredStep[] {
  return stepsWithState(summary).map((step) => {
    const blocks = step.layers.flatMap((delta) => delta.blocks);
    const entries = holdsChanges(layoutOf(step))
      ? ((step.meta as StateMeta | null)?.keyCount ?? 0)
      : sumOf(blocks, ({ count }) => count);
    return { name: step.name, holds: step.shape, entries, bytes: sumOf(blocks, ({ length }) => length) };
  });
}

/** With no name, it is the checkpoint's only step. */
export function stepNamed(checkpoint: string, summary: JournalSummary, name: string | undefined): StepSummary {
  const steps = stepsWithState(summary);
  const step = name === undefined && steps.length === 1 ? steps[0] : steps.find((each) => each.name === name);
  if (step) return step;
  if (steps.length === 0) throw new MillraceError(`No step of the checkpoint ${checkpoint} holds state or windows.`);
  const names = steps.map((each) => each.name);
  const near = name === undefined ? undefined : nearName(name, names);
  throw new MillraceError(
    `The checkpoint ${checkpoint} has ${name === undefined ? "several steps. Name one" : `no step ${safeJson(name)}`}. ` +
      `${near ? `Did you mean ${safeJson(near)}? ` : ""}Its steps are ${names.map(safeJson).join(", ")}.`,
  );
}

/** The step's blocks, in groups that can be read apart: all the changes to one key are in one group, oldest first. */
export function partitionsOf(step: StepSummary): BlockPlace[][] {
  const places = step.layers.map((delta) => delta.blocks.map((_, partition) => ({ delta, partition })));
  const groups = holdsChanges(layoutOf(step))
    ? indexes(places[0]?.length ?? 0).map((partition) => places.map((blocks) => blocks[partition]))
    : places.flat().map((place) => [place]);
  return groups
    .map((group) => group.filter(({ delta, partition }) => delta.blocks[partition].count > 0))
    .filter((group) => group.length > 0);
}
