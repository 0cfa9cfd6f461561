// A segment holds the batches that the journal had when it was compacted, as gzipped JSON lines. It never changes.
import { promisify } from "node:util";
import { constants, gunzip, gzip } from "node:zlib";
import { errorMessage } from "../../support/errors.js";
import type { CheckpointFiles } from "./checkpoint-files.js";
import { corruptFileError } from "./errors.js";
import type { CommittedBatch, JournalSummary } from "./journal-records.js";

export const HISTORY = "history";

const SEGMENT_NAME = /^(\d+)_(-?\d+)_(-?\d+)\.jsonl\.gz$/;

/** Batch times rise within a segment. After a rewind, a later segment has the times of an earlier one. */
export interface Segment {
  readonly number: number;
  readonly firstMs: number;
  readonly lastMs: number;
}

/** The times for which a segment has the latest run of each batch. */
export interface Span {
  readonly segment: Segment;
  readonly firstMs: number;
  readonly lastMs: number;
}

export const segmentFileOf = ({ number, firstMs, lastMs }: Segment): string =>
  `${HISTORY}/${number}_${firstMs}_${lastMs}.jsonl.gz`;

export function segmentOf(number: number, batches: readonly CommittedBatch[]): Segment {
  return { number, firstMs: batches[0].plan.timeMs, lastMs: batches.at(-1)!.plan.timeMs };
}

/** The segments among the names of the history's folder, oldest first. */
export function segmentsAmong(names: readonly string[]): Segment[] {
  const segments = names.flatMap((name) => {
    const [number, firstMs, lastMs] = SEGMENT_NAME.exec(name)?.slice(1).map(Number) ?? [];
    return number === undefined ? [] : { number, firstMs, lastMs };
  });
  return segments.sort((a, b) => a.number - b.number);
}

/** A crash during a compaction leaves a segment whose batches are still in the journal. That one is not closed. */
export const isClosed = ({ number }: Segment, { segment = 0 }: JournalSummary): boolean => number < segment;

export async function writeLines<Value>(
  files: CheckpointFiles,
  name: string,
  values: readonly Value[],
  textOf: (value: Value) => string = JSON.stringify,
): Promise<void> {
  const text = values.map((value) => `${textOf(value)}\n`).join("");
  await files.write(name, await promisify(gzip)(text, { level: constants.Z_BEST_SPEED }));
}

/** Returns `undefined` if there is no such file. */
export async function readLines<Value>(files: CheckpointFiles, name: string): Promise<Value[] | undefined> {
  const bytes = await files.read(name);
  if (bytes === undefined) return undefined;
  try {
    const lines = (await promisify(gunzip)(bytes)).toString().split("\n").slice(0, -1);
    return lines.map((line) => JSON.parse(line) as Value);
  } catch (error) {
    throw corruptFileError(files.pathOf(name), errorMessage(error));
  }
}

/** Says which segment has the latest run of the batches at each time. The spans are in order, and do not overlap. */
export function timelineOf(segments: readonly Segment[]): Span[] {
  let spans: Span[] = [];
  for (const segment of segments) {
    const { firstMs, lastMs } = segment;
    const own = { segment, firstMs, lastMs };
    if (firstMs > (spans.at(-1)?.lastMs ?? -Infinity)) {
      spans.push(own);
      continue;
    }
    const before = spans.map((span) => ({ ...span, lastMs: Math.min(span.lastMs, firstMs - 1) }));
    const after = spans.map((span) => ({ ...span, firstMs: Math.max(span.firstMs, lastMs + 1) }));
    spans = [...before, own, ...after].filter((span) => span.firstMs <= span.lastMs);
  }
  return spans;
}
