import { formatDuration } from "../../support/format-duration.js";
import { formatPercent } from "../views/format.js";
import { medianOf } from "../views/median.js";
import type { SlowStep, SourceView, StreamVerdict } from "../views/streams.js";

export interface VerdictInput {
  readonly intervalMs: number;
  /** The latest batches that were committed, oldest first. */
  readonly recent: readonly { readonly processingMs: number; readonly records: number; readonly backlog: number }[];
  /** How long the current batch has been running. */
  readonly runningMs: number;
  readonly sources: readonly SourceView[];
  slowStep(): SlowStep | undefined;
  currentStep(): SlowStep | undefined;
}

/** Backpressure sizes batches to 85% of the interval, so a stream with more input than it can take sits above this. */
const BUSY_SHARE = 0.75;
const MIN_STUCK_MS = 10_000;
const STUCK_FACTOR = 5;
/** With fewer batches than this, a high load may just be the workers starting up. */
const MIN_VERDICT_BATCHES = 3;
const MIN_TREND_BATCHES = 6;

/** A backlog has a trend only if all its later sizes are above, or all are below, all its earlier sizes. */
function trendOf(backlogs: readonly number[]): "growing" | "shrinking" | undefined {
  if (backlogs.length < MIN_TREND_BATCHES) return undefined;
  const half = backlogs.length >> 1;
  const [earlier, later] = [backlogs.slice(0, half), backlogs.slice(half)];
  if (Math.min(...later) > Math.max(...earlier)) return "growing";
  return Math.max(...later) < Math.min(...earlier) && later.at(-1)! > 0 ? "shrinking" : undefined;
}

/** Whether a running stream keeps up. */
export function verdictOn(input: VerdictInput): StreamVerdict {
  const { intervalMs, recent, runningMs, sources, slowStep } = input;
  const typicalMs = medianOf(recent.map(({ processingMs }) => processingMs));
  if (runningMs > Math.max(MIN_STUCK_MS, STUCK_FACTOR * Math.max(intervalMs, typicalMs))) {
    const detail = `One batch has been running for ${formatDuration(runningMs)}.`;
    return { state: "stuck", headline: "Stuck", detail, slowStep: input.currentStep() };
  }
  const load = typicalMs / intervalMs;
  if (recent.length === 0 || (recent.length < MIN_VERDICT_BATCHES && load > BUSY_SHARE)) {
    return { state: "starting", headline: "Starting", detail: "The first batches are on their way." };
  }

  const interval = `the ${formatDuration(intervalMs)} interval`;
  const pace = `Batches take ${formatDuration(typicalMs)}, ${formatPercent(load)} of ${interval}.`;
  const trend = trendOf(recent.map(({ backlog }) => backlog));
  const isBusy = load > BUSY_SHARE;
  if (trend === "shrinking" && isBusy) {
    return {
      state: "catchingUp",
      headline: "Catching up",
      detail: `The backlog is shrinking. ${pace}`,
      slowStep: slowStep(),
    };
  }
  if (load > 1) {
    const detail = `Batches take ${formatDuration(typicalMs)}, longer than ${interval}.`;
    return { state: "behind", headline: "Falling behind", detail, slowStep: slowStep() };
  }
  if (trend === "growing" && isBusy) {
    return {
      state: "behind",
      headline: "Falling behind",
      detail: `The backlog is growing. ${pace}`,
      slowStep: slowStep(),
    };
  }
  if (isBusy) return { state: "atLimit", headline: "Only just keeping up", detail: pace, slowStep: slowStep() };
  if (trend === "growing" && isRateLimited(recent)) {
    const detail =
      "The backlog is growing, though batches have time to spare. A limit such as maxRate holds them back.";
    return { state: "behind", headline: "Falling behind", detail };
  }

  const failing = sources.find(({ state }) => state === "failing");
  const trouble = failing ? ` The source ${failing.name} is failing.` : "";
  if (recent.every(({ records }) => records === 0)) {
    return { state: "idle", headline: "Waiting for input", detail: `The latest batches were empty.${trouble}` };
  }
  return { state: "keepingUp", headline: "Keeping up", detail: pace + trouble };
}

/** Whether a rate limit seems to be the cause: the backlog grows with every batch, but the batches get no larger. */
function isRateLimited(recent: VerdictInput["recent"]): boolean {
  const risesEachTime = recent.every(({ backlog }, index) => index === 0 || backlog > recent[index - 1].backlog);
  return risesEachTime && recent.at(-1)!.records <= 1.1 * recent[0].records;
}
