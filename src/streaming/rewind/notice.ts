import type { JournalSummary } from "../checkpoint/journal-records.js";

/** What a reader of the checkpoint must be told while a rewind is unfinished, since its state is then an earlier one. */
export function rewindNoticeOf({ rewind, committedTimeMs }: JournalSummary): string | undefined {
  if (!rewind) return undefined;
  const { fromMs, untilMs, origin } = rewind;
  const stage = origin ? "is waiting for the next run, which will redo" : "is under way, and has not finished redoing";
  const asOf =
    committedTimeMs === undefined
      ? `as it was before the first batch, ${fromMs}`
      : `as of batch ${committedTimeMs} (${new Date(committedTimeMs).toISOString()})`;
  return (
    `A rewind ${stage} the batches from ${fromMs} to ${untilMs}. ` +
    `The state is ${asOf}, and the receipts of later batches are from before the rewind.`
  );
}
