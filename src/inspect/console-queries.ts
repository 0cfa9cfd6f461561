// Answers the console's queries. Each answer is small, whatever the checkpoint holds.
import { jsonText } from "../formats/record-text.js";
import { sanitize, sanitizeMessage, sanitizePath } from "../monitor/history/sanitize.js";
import type { QuerySetup, StateQuery } from "../monitor/server/query-runner.js";
import type * as View from "../monitor/views/receipts.js";
import { CheckpointView } from "../streaming/checkpoint/view.js";
import type { BatchesQuery, BatchReport, FileQuery, Receipts } from "../streaming/receipts/reports.js";
import { rewindNoticeOf } from "../streaming/rewind/notice.js";
import { readState } from "../streaming/stored-state/entries.js";
import { storedSteps, type BlockPlace } from "../streaming/stored-state/steps.js";
import { standInText } from "../task/state/stored-entries.js";

const MAX_ROWS = 100;
const MAX_ITEMS = 5;

/** It takes as long to load as all the rest, and a search of state has no use for it. */
const receiptsAt = async (checkpoint: string): Promise<Receipts> => (await import("./index.js")).receiptsAt(checkpoint);

function shortList<Item, Shown>(items: readonly Item[], show: (item: Item) => Shown): View.ShortList<Shown> {
  return { first: items.slice(0, MAX_ITEMS).map((item) => show(item)), count: items.length };
}

async function filesView(checkpoint: string, query: FileQuery): Promise<View.FilesView> {
  const warnings: string[] = [];
  const warn = (message: string): void => void warnings.push(sanitizeMessage(message));
  const found = await (await receiptsAt(checkpoint)).files({ ...query, limit: MAX_ROWS + 1, warn });
  const files = found.slice(-MAX_ROWS).map(({ name, source, status, reason, records, badRecords, batches }) => ({
    name: sanitize(name),
    source: sanitizePath(source),
    status,
    reason: reason && sanitizeMessage(reason),
    records,
    badRecords,
    batches: shortList(batches.toReversed(), Number),
  }));
  return { files: files.reverse(), hasMore: found.length > MAX_ROWS, warnings };
}

function batchView(batch: BatchReport): View.BatchReceiptView {
  const { time, status, error, records, badRecords, recordsWritten, inputs, setAside, outputs, redrivenLetters } =
    batch;
  const taken = [
    ...batch.missing.map((sentence) => `Missing: ${sentence}`),
    ...inputs.flatMap(({ source, files }) => files?.flatMap(({ name, missing }) => (missing ? [] : name)) ?? source),
    ...setAside.map(({ origin }) => `${origin} (set aside)`),
    ...(redrivenLetters ? ["redriven dead letters"] : []),
  ];
  const written = [...outputs.map(({ name, directory = name }) => directory), ...[batch.deadLetters ?? []].flat()];
  return {
    time,
    status,
    error: error && sanitizeMessage(error),
    records,
    badRecords,
    recordsWritten,
    inputs: shortList(taken, sanitizePath),
    outputs: shortList(written, sanitizePath),
  };
}

async function batchesView(checkpoint: string, query: BatchesQuery): Promise<View.BatchReceiptsView> {
  const batches: View.BatchReceiptView[] = [];
  const warnings: string[] = [];
  const warn = (message: string): void => void warnings.push(message);
  for await (const batch of (await receiptsAt(checkpoint)).batches({ ...query, limit: MAX_ROWS + 1, warn }))
    batches.unshift(batchView(batch));
  return { batches: batches.slice(0, MAX_ROWS), hasMore: batches.length > MAX_ROWS, warnings };
}

/** A page of entries needs only the first partitions, with a margin for the keys that have been removed. */
function firstPartitions(partitions: BlockPlace[][]): BlockPlace[][] {
  let count = 0;
  return partitions.filter(([{ delta, partition }]) => {
    const isNeeded = count <= 100 * MAX_ROWS;
    count += delta.blocks[partition].count;
    return isNeeded;
  });
}

async function stateView({ checkpoint, into }: QuerySetup, query: StateQuery): Promise<View.StoredStateView> {
  const { summary } = await CheckpointView.open(checkpoint);
  const steps = storedSteps(summary);
  const { key, step = steps.at(0)?.name } = query;
  if (step === undefined || !query.showsEntries)
    return {
      committedTime: summary.committedTimeMs,
      steps,
      step,
      hasMore: false,
      warnings: [rewindNoticeOf(summary) ?? []].flat(),
    };

  const state = await readState({ checkpoint, step, into, select: firstPartitions }, key);
  const entries: View.StateEntryView[] = [];
  let hasMore = false;
  for (const { key: found, value, pane } of state.entries) {
    if ((hasMore = entries.length === MAX_ROWS)) break;
    entries.push({ key: sanitizeMessage(jsonText(found)), value: sanitizeMessage(standInText(value)), pane });
  }
  return {
    committedTime: state.committedTimeMs,
    steps,
    step,
    entries,
    hasMore,
    warnings: [state.rewindNotice ?? []].flat(),
  };
}

export function answer(setup: QuerySetup): Promise<object> {
  const { checkpoint, query } = setup;
  if (query.kind === "state") return stateView(setup, query);
  return query.kind === "files" ? filesView(checkpoint, query) : batchesView(checkpoint, query);
}
