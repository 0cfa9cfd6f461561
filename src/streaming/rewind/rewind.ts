// A rewind replaces the journal with a summary that has the earlier state, and the times to redo. That one write makes
// it happen. Before it, only delta files move, from the history to `steps`, and a run that finds them unused moves them
// back. After it, the next run does the rest.
import { randomBytes } from "node:crypto";
import { Scratch } from "../../backends/scratch.js";
import { MillraceError } from "../../support/errors.js";
import { History } from "../checkpoint/history.js";
import { replayJournal, type JournalSummary } from "../checkpoint/journal-records.js";
import { openCheckpointLocation } from "../checkpoint/location.js";
import { CheckpointInUseError } from "../checkpoint/lock.js";
import { CheckpointView } from "../checkpoint/view.js";
import { restoreFiles, type EarlierState } from "./earlier-state.js";
import { originOf, planRewind, stateAtOrigin, type RewindPlan, type RewindRequest } from "./plan.js";

type Change = Pick<JournalSummary, "committedTimeMs" | "rewind"> & { readonly state: EarlierState };

const DRY_RUN_ATTEMPTS = 4;

/** It sorts by time, and is fit for a file's name. */
const newRewindId = (): string =>
  `${new Date().toISOString().replace(/[-:]|\.\d+/g, "")}-${randomBytes(2).toString("hex")}`;

async function changeLocked(
  path: string,
  changeFor: (view: CheckpointView, scratch: Scratch) => Promise<Change | undefined>,
): Promise<void> {
  // Locking would create a checkpoint that is not there.
  await CheckpointView.open(path);
  const location = await openCheckpointLocation(path).catch((error: unknown) => {
    if (!(error instanceof CheckpointInUseError)) throw error;
    throw new MillraceError(`The stream of ${path} is running, as ${error.holder}. Stop it first.`, { cause: error });
  });
  const scratch = new Scratch();
  try {
    const journal = replayJournal(path, location.records!);
    const view = await CheckpointView.of(path, journal);
    const change = await changeFor(view, scratch);
    if (!change) return;
    const { state, ...times } = change;
    await location.checkLock();
    const history = await History.open(view.files, journal);
    await restoreFiles(view, state);
    Object.assign(journal.summary, times, { steps: state.steps, failure: undefined });
    await history.closeSegment((summary) => location.journal.compact(summary));
  } finally {
    scratch.remove();
    await location.close();
  }
}

/** Has the next run redo the planned batches. If the plan has obstacles, nothing changes. */
export async function rewind(path: string, request: RewindRequest): Promise<{ plan: RewindPlan; id: string }> {
  const id = newRewindId();
  let plan!: RewindPlan;
  await changeLocked(path, async (view, scratch) => {
    plan = await planRewind(view, request, scratch);
    const { fromMs, untilMs, committedTimeMs, state, outputs, obstacles } = plan;
    if (obstacles.length > 0) return undefined;
    const skipped = outputs.flatMap(({ name, fate }) => (fate === "skipped" ? name : []));
    const { allowsMissingInput } = request;
    return {
      state,
      committedTimeMs,
      rewind: { id, fromMs, untilMs, skipped, allowsMissingInput, origin: originOf(view) },
    };
  });
  return { plan, id };
}

/** Plans a rewind without the lock, so the stream may be running. */
export async function dryRun(path: string, request: RewindRequest): Promise<RewindPlan> {
  for (let attempt = 1; ; attempt++) {
    const view = await CheckpointView.open(path);
    const scratch = new Scratch();
    try {
      return await planRewind(view, request, scratch);
    } catch (error) {
      // A running stream may have moved a file between the search for it and its read.
      if (attempt === DRY_RUN_ATTEMPTS) throw error;
    } finally {
      scratch.remove();
    }
  }
}

/** Takes back a rewind that no run has taken up. */
export function cancelRewind(path: string): Promise<void> {
  return changeLocked(path, async (view, scratch) => {
    const { rewind: waiting } = view.summary;
    if (!waiting) throw new MillraceError(`The checkpoint ${path} has no rewind to cancel.`);
    const { origin } = waiting;
    if (origin)
      return {
        committedTimeMs: origin.committedTimeMs,
        rewind: origin.rewind,
        state: await stateAtOrigin(view, scratch),
      };
    throw new MillraceError(
      "The rewind cannot be cancelled, because a run has begun to redo its batches. Run the stream to finish them.",
    );
  });
}
