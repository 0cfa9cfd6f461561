import type { CommitRecord, JournalSummary, PlanRecord } from "../streaming/checkpoint/journal-records.js";
import type { CheckpointView } from "../streaming/checkpoint/view.js";
import type { Receipt } from "../streaming/receipts/receipt.js";
import { isEmptyBatch, type BatchesQuery, type BatchInput, type BatchReport } from "../streaming/receipts/reports.js";
import { sumOf } from "../support/arrays.js";
import { countedPartsOf, isDirectoryRange } from "./counted-parts.js";

function inputsOf(summary: JournalSummary, plan: PlanRecord, receipt: Receipt | undefined): BatchInput[] {
  return plan.ranges.map(([source, range]) => {
    const records = receipt ? (receipt.inputs?.find(([name]) => name === source)?.[1] ?? 0) : null;
    if (!isDirectoryRange(summary, source, range)) return { source, records, offsets: range };
    const files = countedPartsOf(source, range, receipt).flatMap(({ part: { name, start, end }, ...counts }) =>
      start < end ? { name: name!, start, end, ...counts } : [],
    );
    return { source, records, files };
  });
}

function statusOf(summary: JournalSummary, timeMs: number, commit: CommitRecord | undefined): BatchReport["status"] {
  if (summary.failure?.timeMs === timeMs) return "failed";
  if (!commit) return "planned";
  if (timeMs > (summary.committedTimeMs ?? -Infinity)) return "to redo";
  return commit.rewindId === undefined ? "committed" : "redone";
}

function reportOf(summary: JournalSummary, plan: PlanRecord, commit: CommitRecord | undefined): BatchReport {
  const receipt = commit?.receipt as Receipt | undefined;
  const status = statusOf(summary, plan.timeMs, commit);
  const inputs = inputsOf(summary, plan, receipt);
  const outputs = (receipt?.outputs ?? []).map(([name, records, directory]) => ({ name, records, directory }));
  const known = (count = 0): number | null => (receipt ? count : null);
  return {
    time: plan.timeMs,
    status,
    error: status === "failed" ? summary.failure!.message : undefined,
    records: known(sumOf(inputs, ({ records }) => records ?? 0) + (receipt?.redriven?.[1] ?? 0)),
    badRecords: known(receipt?.deadLetters?.[0]),
    lateRecords: known(receipt?.late),
    recordsWritten: known(sumOf(outputs, ({ records }) => records)),
    redrivenLetters: known(receipt?.redriven?.[0]),
    inputs,
    setAside: plan.setAside,
    missing: receipt?.missing?.flatMap(([, sentences]) => sentences) ?? [],
    outputs,
    deadLetters: receipt?.deadLetters?.[1] ?? null,
  };
}

async function* selected(
  view: CheckpointView,
  query: BatchesQuery,
  isNewestFirst: boolean,
): AsyncGenerator<BatchReport> {
  const { summary } = view;
  const { sinceMs: fromMs = -Infinity, untilMs = Infinity, skipEmpty } = query;
  const isWanted = (batch: BatchReport): boolean =>
    batch.time >= fromMs && batch.time <= untilMs && !(skipEmpty && isEmptyBatch(batch));
  const pending = summary.pending ? [reportOf(summary, summary.pending, undefined)].filter(isWanted) : [];
  if (isNewestFirst) yield* pending;
  for await (const { plan, commit } of view.batches({ fromMs, untilMs, isNewestFirst })) {
    const batch = reportOf(summary, plan, commit);
    if (isWanted(batch)) yield batch;
  }
  if (!isNewestFirst) yield* pending;
}

/** Holds one segment at a time, and with a limit reads only the latest. */
export async function* reportBatches(view: CheckpointView, query: BatchesQuery): AsyncGenerator<BatchReport> {
  if (query.limit === undefined) return yield* selected(view, query, false);
  const latest: BatchReport[] = [];
  for await (const batch of selected(view, query, true)) if (latest.push(batch) >= query.limit) break;
  yield* latest.reverse();
}
