import { mkdirSync } from "node:fs";
import type { Scratch } from "../../backends/scratch.js";
import { syncDirectory } from "../../storage/durable.js";
import { isRemotePath } from "../../storage/paths.js";
import { checkpointFilesAt, type CheckpointFiles } from "../checkpoint/checkpoint-files.js";
import { deltaFileName, deltaFilesAmong, filesOf } from "../state/delta-files.js";
import { corruptFileError } from "../checkpoint/errors.js";
import { stateFolderOf, stepsFileOf } from "../checkpoint/history.js";
import { applyChanges, type StepSummary } from "../checkpoint/journal-records.js";
import { STEPS } from "../checkpoint/location.js";
import { HISTORY, readLines } from "../checkpoint/segments.js";
import { unpack } from "../checkpoint/state-packs.js";
import { verifyDelta } from "../checkpoint/verify-delta.js";
import type { CheckpointView } from "../checkpoint/view.js";

export interface EarlierState {
  readonly steps: StepSummary[];
  /** Where their delta files are. */
  readonly found: readonly FoundFile[];
}

interface FoundFile {
  readonly file: number;
  readonly files: CheckpointFiles;
  readonly name: string;
}

async function stepsAtStartOf(view: CheckpointView, segment: number): Promise<StepSummary[]> {
  if (segment === view.openSegment) return view.journal.stepsAtStart.map((step) => ({ ...step }));
  const steps = await readLines<StepSummary>(view.files, stepsFileOf(segment));
  if (!steps) throw corruptFileError(view.files.pathOf(stepsFileOf(segment)), "it is missing");
  return steps;
}

/**
 * A file is in `steps`, or else in the folder of the segment that retired it, which is no earlier than `segment`. One
 * that is packed there is unpacked into `scratch`.
 */
async function findFiles(
  view: CheckpointView,
  wanted: Set<number>,
  segment: number,
  scratch: Scratch,
): Promise<FoundFile[]> {
  const { files } = view;
  const found: FoundFile[] = [];
  for (const folder of [STEPS, ...view.stateFolders.filter((number) => number >= segment).map(stateFolderOf)]) {
    if (wanted.size === 0) break;
    for (const file of deltaFilesAmong(await files.namesIn(folder)))
      if (wanted.delete(file)) found.push({ file, files, name: `${folder}/${deltaFileName(file)}` });
    for (const file of await unpack(files, folder, (number) => wanted.has(number), scratch.path)) {
      wanted.delete(file);
      found.push({ file, files: checkpointFilesAt(scratch.path), name: deltaFileName(file) });
    }
  }
  const [lost] = wanted;
  if (lost === undefined) return found;
  throw corruptFileError(files.pathOf(`${HISTORY}/*/${deltaFileName(lost)}`), "it is missing");
}

/**
 * Finds and verifies the state from just before or after a kept batch. A step that the job has gained since then is
 * empty, and one that it has lost is left out.
 */
export async function stateAround(
  view: CheckpointView,
  side: "before" | "after",
  timeMs: number,
  scratch: Scratch,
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
  mkdirSync(scratch.path, { recursive: true, mode: 0o700 });
  const found = await findFiles(view, new Set(deltas.flatMap(filesOf)), segment.number, scratch);
  const byNumber = new Map(found.map((each) => [each.file, each]));
  for (const delta of deltas) {
    await verifyDelta(delta, (file, start, end) => {
      const { files, name } = byNumber.get(file)!;
      return { path: files.pathOf(name), chunks: files.readRange(name, start, end) };
    });
  }
  return { steps, found };
}

/** Puts the state's files into `steps`. */
export async function restoreFiles({ files: own, path }: CheckpointView, { found }: EarlierState): Promise<void> {
  for (const { file, files, name } of found) {
    const target = `${STEPS}/${deltaFileName(file)}`;
    if (files !== own) await own.write(target, (await files.read(name))!);
    else if (name !== target) await own.move(name, target);
  }
  if (!isRemotePath(path)) await syncDirectory(own.pathOf(STEPS));
}
