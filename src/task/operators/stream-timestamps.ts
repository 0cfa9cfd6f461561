// Extracts the timestamps of records, and summarises them for the watermark.
import { types } from "node:util";
import { recordText } from "../../formats/index.js";
import { errorMessage } from "../../support/errors.js";
import { show } from "../../support/show.js";
import { epochNanosOf, NANOS_PER_MS } from "../../support/value-types/index.js";
import { notAPromise } from "../guards.js";
import { operator, type OperatorRun } from "../operator.js";
import { isRecordsFault } from "../record-error.js";
import { Rejects } from "../rejects.js";

export type Timestamped = [timeMs: number, value: unknown];

/** Timestamps that lie close together. */
export type Span = { readonly minMs: number; readonly maxMs: number; readonly count: number };

/** Timestamps that cannot be right: in another unit, or too far ahead of the clock. */
export interface SuspectTimestamps {
  readonly kind: "seconds" | "microseconds" | "ahead";
  readonly count: number;
  readonly exampleMs: number;
}

/** A summary of one partition's timestamps. */
export interface TimeSummary {
  readonly spans: readonly Span[];
  readonly suspect: readonly SuspectTimestamps[];
}

/** Beyond this there is no Date, and adding a window's size to a time would change nothing. */
const MAX_DATE_MS = 8.64e15;

/** Whether a number of seconds since the epoch falls between 2001 and 2096. */
const isLikelySeconds = (value: number): boolean => value >= 1e9 && value < 4e9;

export function asDateText(timeMs: number): string {
  return Math.abs(timeMs) <= MAX_DATE_MS ? new Date(timeMs).toISOString() : `${timeMs} ms`;
}

function invalidTimeReason(time: unknown): string {
  const isNanoseconds = (typeof time === "number" || typeof time === "bigint") && isLikelySeconds(Number(time) / 1e9);
  const cure = isNanoseconds ? " It looks like nanoseconds: in the time function, use Number(time) / 1e6." : "";
  return `Its time is ${show(time)}, and must be a valid Date or milliseconds since the epoch.${cure}`;
}

/** Windows count whole milliseconds, so a finer time belongs to the one that it is in. */
function epochMsOf(time: unknown): number | undefined {
  const nanos = epochNanosOf(time);
  return nanos === undefined ? undefined : Number(nanos / NANOS_PER_MS) - Number(nanos % NANOS_PER_MS < 0n);
}

/** A record with no valid timestamp becomes a dead letter. `data` is whether the step is guarded. */
export const assignTimestamps = operator(
  import.meta.url,
  async function assignTimestamps(run: OperatorRun<(value: unknown, key: unknown) => unknown, boolean>) {
    const timeOf = run.args;
    const rejects = new Rejects(run);
    const reject = (pair: unknown, reason: string): void =>
      rejects.add({ origin: run.label, reason, text: recordText(pair), record: pair });
    let count = 0;
    await run.inputs[0].forEachPair((key, value) => {
      let time: unknown;
      try {
        time = timeOf(value, key);
      } catch (error) {
        if (run.data && !isRecordsFault(error)) throw error;
        const cause = typeof error === "string" ? error : errorMessage(error);
        return reject([key, value], `The time function failed: ${cause}`);
      }
      const timeMs = types.isDate(time) ? time.getTime() : (epochMsOf(time) ?? notAPromise(time));
      if (typeof timeMs !== "number" || !(Math.abs(timeMs) <= MAX_DATE_MS)) {
        return reject([key, value], invalidTimeReason(time));
      }
      count++;
      run.output.add([key, [timeMs, value] satisfies Timestamped]);
    });
    rejects.report(count);
  },
);

function suspectKindOf(timeMs: number, ceilingMs: number): SuspectTimestamps["kind"] | undefined {
  if (isLikelySeconds(timeMs)) return "seconds";
  if (isLikelySeconds(timeMs / 1e6)) return "microseconds";
  return timeMs > ceilingMs ? "ahead" : undefined;
}

/** Summarises the timestamps up to `ceilingMs` in spans no wider than `widthMs`, and counts the suspect ones. */
export const summarizeTimes = operator(
  import.meta.url,
  async function summarizeTimes({
    data,
    inputs,
    output,
  }: OperatorRun<undefined, { widthMs: number; ceilingMs: number }>) {
    const spans = new Map<number, { minMs: number; maxMs: number; count: number }>();
    const suspect: Partial<Record<SuspectTimestamps["kind"], SuspectTimestamps & { count: number }>> = {};
    await inputs[0].forEachPair((_, timestamped) => {
      const [timeMs] = timestamped as Timestamped;
      const kind = suspectKindOf(timeMs, data.ceilingMs);
      if (kind) (suspect[kind] ??= { kind, count: 0, exampleMs: timeMs }).count++;
      if (timeMs > data.ceilingMs) return;
      const index = Math.floor(timeMs / data.widthMs);
      const span = spans.get(index);
      if (!span) return void spans.set(index, { minMs: timeMs, maxMs: timeMs, count: 1 });
      span.minMs = Math.min(span.minMs, timeMs);
      span.maxMs = Math.max(span.maxMs, timeMs);
      span.count++;
    });
    output.add({ spans: [...spans.values()], suspect: Object.values(suspect) } satisfies TimeSummary);
  },
);
