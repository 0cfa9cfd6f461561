// Works out what a rewind would do, and what stands in its way, without changing anything.
import type { Scratch } from "../../backends/scratch.js";
import { joinPath } from "../../storage/paths.js";
import { errorMessage, MillraceError } from "../../support/errors.js";
import type { Json } from "../../support/json.js";
import type { OutputSummary, PlanRecord, RewindOrigin, SourceSummary } from "../checkpoint/journal-records.js";
import { sourceFolderOf, SOURCE_HISTORY, SOURCES } from "../checkpoint/location.js";
import type { CheckpointView } from "../checkpoint/view.js";
import { cannotReread } from "../input-stream.js";
import type { MissingInputFinder } from "../source.js";
import { stateAround, type EarlierState } from "./earlier-state.js";
import { listMissing } from "./missing-input.js";

export interface RewindRequest {
  readonly toMs: number;
  /** Outputs that get the batches again although they cannot be undone, by name or description. */
  readonly waived: readonly string[];
  readonly skipped: readonly string[];
  readonly allowsMissingInput: boolean;
  /** By the `kind` of a source's location. */
  readonly finders: ReadonlyMap<string, () => Promise<MissingInputFinder>>;
}

export type OutputFate = "undone" | "waived" | "skipped" | "unwaived";

export interface InputCheck {
  readonly description: string;
  /** It is `undefined` if only the job can look for this source's input. */
  readonly missing: readonly string[] | undefined;
}

export interface RewindPlan {
  readonly fromMs: number;
  readonly untilMs: number;
  readonly batchCount: number;
  /** How many of those batches hold redriven letters. */
  readonly redriveCount: number;
  /** The last batch that stays committed, if it is known. */
  readonly committedTimeMs: number | undefined;
  readonly state: EarlierState;
  readonly inputs: readonly InputCheck[];
  readonly outputs: readonly (OutputSummary & { readonly fate: OutputFate })[];
  /** Why the rewind cannot be made as it was asked for. */
  readonly obstacles: readonly string[];
}

export const showTime = (timeMs: number): string => `${timeMs} (${new Date(timeMs).toISOString()})`;

/** Where the checkpoint stood before a rewind that no run has taken up, which a new rewind simply replaces. */
export function originOf({ summary }: CheckpointView): RewindOrigin {
  return summary.rewind?.origin ?? { committedTimeMs: summary.committedTimeMs, rewind: summary.rewind };
}

function checkReach(view: CheckpointView, toMs: number): void {
  const { history } = view.summary;
  if (!history) {
    throw new MillraceError(
      `The checkpoint ${view.path} keeps no history, so it cannot be rewound. Give the stream { keepHistory: "7d" } ` +
        `or --keep-history 7d, and its batches can be redone from then on.`,
    );
  }
  view.checkHistoryIsWhole();
  if (history.afterMs === null || toMs > history.afterMs) return;
  throw new MillraceError(
    `The history does not reach back to ${showTime(toMs)}. It has the batches after ${showTime(history.afterMs)}, ` +
      `so give --to ${history.afterMs + 1} or later. A longer keepHistory reaches further in future.`,
  );
}

async function* plansFrom(view: CheckpointView, fromMs: number): AsyncGenerator<PlanRecord> {
  for await (const { plan } of view.batches({ fromMs })) yield plan;
}

async function* rangesOf(view: CheckpointView, source: string, fromMs: number): AsyncGenerator<Json> {
  for await (const { ranges } of plansFrom(view, fromMs))
    for (const [name, range] of ranges) if (name === source) yield range;
}

async function checkInput(
  view: CheckpointView,
  { name, description = name, location, canReread }: SourceSummary,
  { toMs, finders }: RewindRequest,
): Promise<InputCheck> {
  if (!canReread) return { description, missing: [cannotReread(description)] };
  const load = location && finders.get(location.kind);
  if (!load) return { description, missing: undefined };
  const ownFolderIn = (parent: string): string => joinPath(view.path, `${parent}/${sourceFolderOf(name)}`);
  const place = {
    checkpoint: view.path,
    directory: ownFolderIn(SOURCES),
    historyDirectory: ownFolderIn(SOURCE_HISTORY),
  };
  const missing = await (
    await load()
  )(location, rangesOf(view, name, toMs), place).catch((error: unknown) => {
    if (!(error instanceof MillraceError)) throw error;
    return [`The input of ${description} cannot be checked: ${errorMessage(error)}`];
  });
  return { description, missing };
}

function fatesOf(outputs: readonly OutputSummary[], { waived, skipped }: RewindRequest): RewindPlan["outputs"] {
  const isIn = (names: readonly string[], { name, description }: OutputSummary): boolean =>
    names.includes(name) || names.includes(description);
  const unknown = [...waived, ...skipped].find((name) => !outputs.some((output) => isIn([name], output)));
  if (unknown !== undefined) {
    const known = outputs.map(({ name }) => JSON.stringify(name)).join(", ");
    throw new MillraceError(`The stream has no output named ${JSON.stringify(unknown)}. Its outputs are ${known}.`);
  }
  return outputs.map((output) => {
    if (isIn(skipped, output) && isIn(waived, output))
      throw new MillraceError(`The output "${output.name}" is both waived and skipped. Choose one.`);
    if (isIn(skipped, output)) return { ...output, fate: "skipped" };
    if (output.canUndo) return { ...output, fate: "undone" };
    return { ...output, fate: isIn(waived, output) ? "waived" : "unwaived" };
  });
}

function obstaclesOf(inputs: readonly InputCheck[], outputs: RewindPlan["outputs"], request: RewindRequest): string[] {
  const missing = request.allowsMissingInput ? [] : inputs.flatMap((input) => input.missing ?? []);
  const gone = `Some input is gone.${listMissing(missing)}\nPut it back, choose a later time, or add --allow-missing to redo the batches without it.`;
  const unwaived = outputs.filter(({ fate }) => fate === "unwaived");
  return [
    ...(missing.length > 0 ? [gone] : []),
    ...unwaived.map(({ name, description }) => {
      const argument = name.includes(" ") ? `"${name}"` : name;
      return (
        `The output ${description} cannot be undone. Add --waive ${argument} to give it the batches again, ` +
        `or --skip ${argument} to leave it out of them.`
      );
    }),
  ];
}

/** `scratch` takes the state that has to be unpacked. */
export async function planRewind(view: CheckpointView, request: RewindRequest, scratch: Scratch): Promise<RewindPlan> {
  const { summary } = view;
  const { toMs } = request;
  checkReach(view, toMs);
  const outputs = fatesOf(summary.job!.outputs, request);

  let [fromMs, batchCount] = [Infinity, 0];
  let redriveCount = summary.pending?.redrive ? 1 : 0;
  const used = new Set<string>();
  for await (const { timeMs, ranges, redrive } of plansFrom(view, toMs)) {
    fromMs = Math.min(fromMs, timeMs);
    batchCount++;
    if (redrive) redriveCount++;
    for (const [name] of ranges) used.add(name);
  }
  const untilMs = summary.pending?.timeMs ?? view.timeline.at(-1)?.lastMs ?? summary.committedTimeMs;
  if (untilMs === undefined) throw new MillraceError("The stream has run no batch, so there is nothing to redo.");
  if (toMs > untilMs)
    throw new MillraceError(`There is no batch at or after ${showTime(toMs)}. The last is ${showTime(untilMs)}.`);
  if (summary.pending) [fromMs, batchCount] = [Math.min(fromMs, untilMs), batchCount + 1];

  const { committedTimeMs, state } = await startOf(view, fromMs, scratch);
  const inputs: InputCheck[] = [];
  for (const source of summary.sources) if (used.has(source.name)) inputs.push(await checkInput(view, source, request));
  const obstacles = obstaclesOf(inputs, outputs, request);
  return { fromMs, untilMs, batchCount, redriveCount, committedTimeMs, state, inputs, outputs, obstacles };
}

/** The state at the origin. It differs from the present one only if a rewind is waiting. */
export async function stateAtOrigin(view: CheckpointView, scratch: Scratch): Promise<EarlierState> {
  const { committedTimeMs } = originOf(view);
  if (committedTimeMs === view.summary.committedTimeMs) return { steps: view.summary.steps, found: [] };
  return stateAround(view, "after", committedTimeMs!, scratch);
}

async function startOf(
  view: CheckpointView,
  fromMs: number,
  scratch: Scratch,
): Promise<Pick<RewindPlan, "committedTimeMs" | "state">> {
  const headMs = originOf(view).committedTimeMs ?? -Infinity;
  const previous = (await view.batches({ untilMs: fromMs - 1, isNewestFirst: true }).next()).value?.plan.timeMs;
  const committedTimeMs = previous ?? view.summary.history!.afterMs ?? undefined;
  if (fromMs <= headMs) return { committedTimeMs, state: await stateAround(view, "before", fromMs, scratch) };
  if ((committedTimeMs ?? -Infinity) <= headMs) return { committedTimeMs, state: await stateAtOrigin(view, scratch) };
  throw new MillraceError(
    `An earlier rewind is under way, and the batches before ${showTime(fromMs)} have yet to be redone. ` +
      `Run the stream to finish them, or give --to ${Math.max(headMs, -1) + 1} or earlier.`,
  );
}
