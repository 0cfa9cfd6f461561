import type { Stall, StreamStatus } from "../streaming/status.js";
import { errorMessage } from "../support/errors.js";

export interface ProbeResult {
  readonly isOk: boolean;
  readonly reason: string;
  /** The text of an error. */
  readonly detail?: string;
}

const NOT_READY = {
  new: "No stream has started.",
  starting: "The stream is recovering and starting its sources.",
  stopping: "The stream is stopping.",
  stopped: "The stream has stopped.",
};

/** The liveness check. It fails only if a stream is stuck or has failed, the two reasons to restart the process. */
export function healthOf(streams: readonly StreamStatus[]): ProbeResult {
  for (const status of streams) {
    if (status.phase === "failed")
      return { isOk: false, reason: "The stream has failed.", detail: errorMessage(status.error) };
    if (isStuck(status)) return { isOk: false, reason: describeStall(status.stall, status.phase) };
  }
  return { isOk: true, reason: "ok" };
}

/** The readiness check: whether input that is sent now will be processed. */
export function readinessOf(streams: readonly StreamStatus[]): ProbeResult {
  const health = healthOf(streams);
  if (!health.isOk) return health;
  const phases = new Set(streams.map(({ phase }) => phase));
  if (phases.has("starting")) return { isOk: false, reason: NOT_READY.starting };
  if (phases.has("stopping")) return { isOk: false, reason: NOT_READY.stopping };
  if (phases.has("running")) return health;
  return { isOk: false, reason: phases.has("stopped") ? NOT_READY.stopped : NOT_READY.new };
}

export function isStuck(status: StreamStatus): status is StreamStatus & { readonly stall: Stall } {
  return "stall" in status && status.stall !== undefined;
}

function describeStall({ elapsedMs, limitMs, batchTime }: Stall, phase: string): string {
  const between = phase === "starting" ? "it has been starting" : "it has been waiting for a source or a sink";
  const what = batchTime === undefined ? between : `batch ${batchTime} has been running`;
  return `The stream is stuck: ${what} for ${elapsedMs / 1000} s, and stuckAfter is ${limitMs / 1000} s.`;
}
