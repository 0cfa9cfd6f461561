import { deltaFileName, deltaFilesAmong, filesOf } from "../state/delta-files.js";
import { corruptFileError } from "../checkpoint/errors.js";
import { stateFolderOf, stepsFileOf } from "../checkpoint/history.js";
import { applyChanges, type StepSummary } from "../checkpoint/journal-records.js";
import { STEPS } from "../checkpoint/location.js";
import { readLines } from "../checkpoint/segments.js";
import { verifyDelta } from "../checkpoint/verify-delta.js";
import type { CheckpointView } from "../checkpoint/view.js";

export interface EarlierState {
  readonly steps: StepSummary[];
  /** The delta files that they need from the history, by their names in the checkpoint. */
  readonly moves: readonly (readonly [from: string, to: string])[];
}

async function stepsAtStartOf(view: CheckpointView, segment: number): Promise<StepSummary[]> {
  if (segment === view.openSegment) return view.journal.stepsAtStart.map((step) => ({ ...step }));
  const steps = await readLines<StepSummary>(view.files, stepsFileOf(segment));
  if (!steps) throw corruptFileError(view.files.pathOf(stepsFileOf(segment)), "it is missing");
  return steps;
}

/** A file is in `steps`, or else in the folder of the segment that retired it, which is no earlier than `segment`. */
async function findFiles(view: CheckpointView, wanted: Set<number>, segment: number): Promise<Map<number, string>> {
  const found = new Map<number, string>();
  for (const folder of [STEPS, ...view.stateFolders.filter((number) => number >= segment).map(stateFolderOf)]) {
    if (found.size === wanted.size) break;
    for (const file of deltaFilesAmong(await view.files.namesIn(folder)))
      if (wanted.has(file) && !found.has(file)) found.set(file, `${folder}/${deltaFileName(file)}`);
  }
  return found;
}

/**
 * Finds and verifies the state from just before or after a kept batch. A step that the job has gained since then is
 * empty, and one that it has lost is left out.
 */
export async function stateAround(
  view: CheckpointView,
  side: "before" | "after",
  timeMs: number,
): Promise<EarlierState> {
  const { segment } = view.timeline.find(({ lastMs }) => lastMs >= timeMs)!;
  const earlier = await stepsAtStartOf(view, segment.number);
  for (const { plan, commit } of await view.batchesIn(segment))
    if (side === "before" ? plan.timeMs < timeMs : plan.timeMs <= timeMs) applyChanges(earlier, commit.steps);
  const steps = view.summary.steps.map((step) => {
    const { layers = [], meta = null } =
      earlier.find(({ name, shape }) => name === step.name && shape === step.shape) ?? {};
    return { ...step, layers, meta };
  });

  const deltas = steps.flatMap(({ layers }) => layers);
  const found = await findFiles(view, new Set(deltas.flatMap(filesOf)), segment.number);
  const inSteps = (file: number): string => `${STEPS}/${deltaFileName(file)}`;
  for (const delta of deltas) {
    await verifyDelta(delta, (file, start, end) => {
      const name = found.get(file) ?? `${stateFolderOf(segment.number)}/${deltaFileName(file)}`;
      return { path: view.files.pathOf(name), chunks: view.files.readRange(name, start, end) };
    });
  }
  const moves = [...found].map(([file, name]) => [name, inSteps(file)] as const);
  return { steps, moves: moves.filter(([from, to]) => from !== to) };
}
