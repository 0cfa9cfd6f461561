// Records in the journal's summary what the commands need to know of a job, since they run without its code.
import { absolutePath } from "../../storage/index.js";
import { MillraceError, type Warn } from "../../support/errors.js";
import { formatDuration } from "../../support/format-duration.js";
import type { SealedGraph } from "../graph.js";
import type { StreamSettings } from "../settings.js";
import type { HistoryBounds, JournalSummary, OutputSummary } from "./journal-records.js";
import { namesOf, type CheckpointMatches } from "./matching.js";

interface Job {
  readonly graph: SealedGraph;
  readonly settings: StreamSettings;
  readonly warn: Warn;
}

const storedTime = (ms: number): number | null => (ms === Infinity ? null : ms);

export function outputsOf({ outputs }: SealedGraph): OutputSummary[] {
  const names = namesOf(
    outputs,
    () => undefined,
    ({ origin }) => origin.name,
  );
  return outputs.map(({ sink }, id) => ({ name: names[id], description: sink.description, canUndo: !!sink.undo }));
}

function historyFor(summary: JournalSummary, job: Job): HistoryBounds | undefined {
  const { history, committedTimeMs, rewind, segment = 0 } = summary;
  const { keepHistoryMs } = job.settings;
  if (keepHistoryMs)
    return { afterMs: committedTimeMs ?? null, firstSegment: segment, ...history, keepMs: storedTime(keepHistoryMs) };
  if (!history || (keepHistoryMs === 0 && !rewind)) return undefined;
  const kept = history.keepMs === null ? "all its" : `${formatDuration(history.keepMs)} of`;
  job.warn(
    keepHistoryMs === 0
      ? "The checkpoint keeps its history for one more run, since a rewind needs it."
      : `The checkpoint goes on keeping ${kept} history, as an earlier run asked. To delete it, set keepHistory to 0.`,
  );
  return history;
}

/** An output is known by its place among those of its kind, so adding or removing one could skip the wrong one. */
function checkSkipped({ job, rewind }: JournalSummary, outputs: readonly OutputSummary[]): void {
  const kindOf = (name: string): string => name.replace(/ #\d+$/, "");
  for (const kind of rewind?.skipped.map(kindOf) ?? []) {
    const [before, now] = [job!.outputs, outputs].map((all) => all.filter(({ name }) => kindOf(name) === kind).length);
    if (now === before || now === 0) continue;
    throw new MillraceError(
      `The rewind skips one of the job's ${kind} outputs, but their number has changed from ${before} to ${now}, so ` +
        `it cannot tell which. Keep those outputs as they were until the batches are redone.`,
    );
  }
}

export function describeJob(summary: JournalSummary, matches: CheckpointMatches, job: Job): void {
  const { intervalMs, deadLetters, keepReceiptsMs } = job.settings;
  const outputs = outputsOf(job.graph);
  checkSkipped(summary, outputs);
  if (!summary.job) summary.lastWithoutIdsMs = summary.pending?.timeMs ?? summary.committedTimeMs;
  summary.job = {
    intervalMs,
    deadLetters: absolutePath(deadLetters),
    workingDirectory: process.cwd(),
    hasDefaultDeadLetters: absolutePath(deadLetters) === `${absolutePath(job.settings.checkpoint!)}-dead-letters`,
    keepReceiptsMs: storedTime(keepReceiptsMs),
    outputs,
  };
  summary.history = historyFor(summary, job);
  for (const [{ source }, stored] of matches.sources) {
    stored.description = source.description;
    stored.location = source.location?.(absolutePath(job.settings.checkpoint!));
    stored.canReread = source.reread !== undefined;
  }
}
