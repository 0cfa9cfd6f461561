import type { SchedulerLike } from "rxjs";
import { asyncScheduler } from "../../support/rx.js";
import { absolutePath, isRemotePath, localPath, storageFor } from "../../storage/index.js";
import type { StreamSettings } from "../../streaming/settings.js";
import { MillraceError } from "../../support/errors.js";
import { checkChoice, checkOptions, checkText } from "../../support/options.js";
import { show } from "../../support/show.js";
import { parseDuration, type Duration } from "../../support/units.js";

/** The options of `new StreamingContext`. */
export interface StreamingOptions {
  /** The time from one batch to the next: `"1s"` by default. */
  readonly batchInterval?: Duration | undefined;
  /** The checkpoint location: a directory for offsets and state, so that a restart resumes where the last run ended. */
  readonly checkpoint?: string | undefined;
  /** The directory for bad records: by default `dead-letters`, or with a checkpoint `<checkpoint>-dead-letters`. */
  readonly deadLetters?: string | undefined;
  /** How long the checkpoint keeps each batch's receipt, for `millrace inspect`: `"7d"` by default. */
  readonly keepReceipts?: Duration | undefined;
  /**
   * How far back `millrace rewind` can go, such as `"7d"`. By default no history is kept. The checkpoint remembers the
   * setting, so only `0` deletes the history.
   */
  readonly keepHistory?: Duration | undefined;
  /**
   * What happens when the function of a per-record step, such as `map` or `filter`, throws. With `"fail"`, the default,
   * the stream stops. With `"deadLetter"`, the record goes to the dead letters, as it does in `tryMap`.
   *
   * @example
   * ```ts
   * import { testStream } from "millrace/testing";
   *
   * const run = testStream([["1", "x", "3"]], (texts) => texts.map(BigInt), { onRecordError: "deadLetter" });
   * await run.advance("1s");
   * run.infos[0].numBadRecords; // => 1
   * ```
   */
  readonly onRecordError?: "fail" | "deadLetter" | undefined;
  /**
   * With `onRecordError: "deadLetter"`, the stream stops once a step has failed on 10 records or more, in consecutive
   * batches in each of which it failed on more than this share. It is 0.5 by default, and 1 turns the ceiling off.
   */
  readonly maxRecordErrorRate?: number | undefined;
  /** The maximum records per second to read from each source. Backpressure applies with or without it. */
  readonly maxRate?: number | undefined;
  /** The names of sources and steps that were removed from the job. Their data in the checkpoint is deleted. */
  readonly forget?: readonly string[] | undefined;
  /**
   * How long to retry a failed output, with exponential backoff, before the stream stops: `"1h"`, say, or `Infinity`.
   * The default is `MILLRACE_RETRY_FOR`. Without either, an output that throws on the driver is retried 3 times within
   * 2 seconds, and a job whose tasks have used up their own attempts is not retried.
   */
  readonly retryFor?: Duration | undefined;
  /** How long a batch may take before `/healthz` fails. By default it is 5 minutes, or 5 intervals if that is more. */
  readonly stuckAfter?: Duration | undefined;
  /** The RxJS scheduler that serves as the clock. `testStream` sets a virtual one. */
  readonly scheduler?: SchedulerLike | undefined;
}

/** The key of an option for tests: a function that is called after each step of the commit protocol. */
export const AFTER_STEP = Symbol("afterStep");

const DEFAULT_MAX_RECORD_ERROR_RATE = 0.5;
const MIN_STUCK_MS = 300_000;
const INTERVALS_UNTIL_STUCK = 5;

export function checkMaxRate(maxRate: unknown): number {
  if (typeof maxRate === "number" && maxRate > 0) return maxRate;
  throw new MillraceError(`maxRate must be a number of records a second, more than 0, but is ${show(maxRate)}.`);
}

function retryForMsOf(option: Duration | undefined): number {
  const given = option ?? (process.env.MILLRACE_RETRY_FOR || 0);
  if (given === Infinity || given === "Infinity") return Infinity;
  return parseDuration(option === undefined ? "MILLRACE_RETRY_FOR" : "retryFor", given);
}

function timeToKeep(name: string, given: Duration): number {
  return given === Infinity ? Infinity : parseDuration(name, given);
}

function maxRecordErrorRateOf({ onRecordError = "fail", maxRecordErrorRate }: StreamingOptions): number | undefined {
  if (checkChoice("onRecordError", onRecordError, ["fail", "deadLetter"]) === "fail") {
    if (maxRecordErrorRate === undefined) return undefined;
    throw new MillraceError(
      'maxRecordErrorRate has no effect without onRecordError: "deadLetter". Add that, or leave it out.',
    );
  }
  const rate = maxRecordErrorRate ?? DEFAULT_MAX_RECORD_ERROR_RATE;
  if (typeof rate === "number" && rate >= 0 && rate <= 1) return rate;
  throw new MillraceError(`maxRecordErrorRate must be a share from 0 to 1, such as 0.5, but is ${show(rate)}.`);
}

function directoryOf(name: string, path: string): string {
  storageFor(checkText(name, path));
  return isRemotePath(path) ? absolutePath(path) : localPath(path);
}

export const STREAMING_OPTIONS = [
  "batchInterval",
  "checkpoint",
  "deadLetters",
  "keepReceipts",
  "keepHistory",
  "onRecordError",
  "maxRecordErrorRate",
  "maxRate",
  "forget",
  "retryFor",
  "stuckAfter",
  "scheduler",
] as const;

export function streamSettingsFrom(
  given: Duration | (StreamingOptions & { [AFTER_STEP]?: StreamSettings["afterStep"] }),
): StreamSettings & { readonly maxRate: number } {
  const options = typeof given === "object" ? given : { batchInterval: given };
  checkOptions<StreamingOptions>("StreamingContext", options, STREAMING_OPTIONS);
  const { batchInterval = "1s", forget = [], scheduler = asyncScheduler } = options;
  const intervalMs = parseDuration("batchInterval", batchInterval);
  if (intervalMs === 0) throw new MillraceError("batchInterval must be at least 1 ms.");
  const stuckAfterMs =
    options.stuckAfter === undefined
      ? Math.max(MIN_STUCK_MS, INTERVALS_UNTIL_STUCK * intervalMs)
      : parseDuration("stuckAfter", options.stuckAfter);
  if (stuckAfterMs === 0) throw new MillraceError("stuckAfter must be at least 1 ms.");
  if (!Array.isArray(forget)) throw new MillraceError(`forget must be a list of names, but is ${show(forget)}.`);
  const checkpoint = options.checkpoint === undefined ? undefined : directoryOf("checkpoint", options.checkpoint);
  const isRealTime = options.scheduler === undefined;
  return {
    intervalMs,
    checkpoint,
    deadLetters: directoryOf(
      "deadLetters",
      options.deadLetters ?? (checkpoint ? `${checkpoint}-dead-letters` : "dead-letters"),
    ),
    maxRecordErrorRate: maxRecordErrorRateOf(options),
    forget,
    keepReceiptsMs: timeToKeep("keepReceipts", options.keepReceipts ?? "7d"),
    keepHistoryMs: options.keepHistory === undefined ? undefined : timeToKeep("keepHistory", options.keepHistory),
    stuckAfterMs,
    scheduler,
    isRealTime,
    retryForMs: retryForMsOf(options.retryFor),
    afterStep: options[AFTER_STEP],
    maxRate: checkMaxRate(options.maxRate ?? Infinity),
  };
}
