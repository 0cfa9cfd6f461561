// Which events are logged, at what level, and in what words.
import type { EngineEvent } from "../../backends/events.js";
import type { BatchInfo, StreamingEvent, StreamingEventData } from "../../streaming/events.js";
import { errorMessage } from "../../support/errors.js";
import { DeadLetterLog } from "./dead-letters.js";
import type { LogLevel } from "./entry.js";
import type { Log } from "./log.js";

type Wording = readonly [level: LogLevel, message: string];

const TASK_WARNING_GAP_MS = 600_000;
const taskWarnings = new WeakMap<Log, { readonly step: string; readonly atMs: number }[]>();
const deadLetterLogs = new WeakMap<Log, DeadLetterLog>();

export function logEvent(log: Log, event: EngineEvent | StreamingEvent): void {
  const wording = wordingOf(event);
  if (!wording) return;
  const letters = deadLetterLogs.get(log) ?? new DeadLetterLog();
  deadLetterLogs.set(log, letters);
  const isEnd = event.kind === "streamingStopped";
  const summary = isEnd || event.kind === "batchCompleted" ? letters.takeSummary(performance.now(), isEnd) : undefined;
  if (summary !== undefined) log.warn(summary);
  const isRepeat =
    (event.kind === "taskFailed" && wording[0] === "warn" && wasWarnedOf(log, event.step)) ||
    (event.kind === "deadLettersWritten" && !letters.admits(event, performance.now()));
  log.write({ level: isRepeat ? "debug" : wording[0], message: wording[1], kind: event.kind, fields: event });
}

/** During an outage every task attempt fails in the same step, so only the first failure is logged as a warning. */
function wasWarnedOf(log: Log, step: string): boolean {
  const now = performance.now();
  const recent = (taskWarnings.get(log) ?? []).filter(({ atMs }) => now - atMs < TASK_WARNING_GAP_MS);
  const wasWarned = recent.some((warning) => warning.step === step);
  taskWarnings.set(log, wasWarned ? recent : [...recent, { step, atMs: now }]);
  return wasWarned;
}

function wordingOf(event: EngineEvent | StreamingEvent): Wording | undefined {
  switch (event.kind) {
    case "warning":
    case "receiverError":
      return ["warn", event.message];
    case "recordsSkipped": {
      const what = event.count === 1 ? "1 bad record," : `${event.count} bad records, the first`;
      return ["warn", `Skipped ${what} at ${event.origin}: ${event.reason}`];
    }
    case "deadLettersWritten": {
      const what = event.count === 1 ? "1 dead letter is" : `${event.count} dead letters are`;
      return ["warn", `${what} in ${event.path}. ${event.origin}: ${event.reason}`];
    }
    case "taskFailed": {
      // Only the first attempt warns: retries would repeat it, and the last is reported as the job's error.
      const level = event.willRetry && event.attempt === 1 ? "warn" : "debug";
      const next = event.willRetry ? ", and is being tried again" : "";
      return [level, `${event.step} failed in partition ${event.partition}${next}: ${event.message}`];
    }
    case "workerLost":
      return ["info", `Worker ${event.worker} was lost. ${event.reason}`];
    case "clusterConnected": {
      const page = event.sparkUiUrl === undefined ? "" : ` Spark's UI: ${event.sparkUiUrl}`;
      return ["info", `Running on Spark ${event.sparkVersion} as ${event.applicationId}.${page}`];
    }
    case "executorAdded":
      return ["info", `Executor ${event.executor} on ${event.host} has joined.`];
    case "executorRemoved":
      return ["info", `Executor ${event.executor} has gone. ${event.reason}`];
    case "clusterLog":
      return ["debug", `Spark: ${event.line}`];
    case "jobStarted":
      return ["debug", `Job ${event.jobId} started: ${event.action}`];
    case "jobCompleted":
      return [
        "debug",
        `Job ${event.jobId} ${"error" in event ? "failed" : "ended"} in ${Math.round(event.durationMs)} ms.`,
      ];
    case "streamingStarted":
      return ["info", `The stream has started.${describeRecovery(event)}`];
    case "receiverStarted":
      return ["info", `Reading ${event.name}.`];
    case "receiverStopped":
      return ["info", `No longer reading ${event.name}: ${event.reason}`];
    case "lookupLoaded": {
      const what = event.numRecords === 1 ? "1 record" : `${event.numRecords} records`;
      if (event.change === undefined) return ["info", `${event.name} has loaded ${what}.`];
      return ["notice", `${event.name} has reloaded, with ${what}: ${event.change}.`];
    }
    case "batchCompleted":
      return [event.numRecords + event.numBadRecords > 0 ? "info" : "debug", describeBatch(event)];
    case "streamingStopped":
      return [
        "info",
        "error" in event ? `The stream has failed: ${errorMessage(event.error)}` : "The stream has stopped.",
      ];
    default:
      return undefined;
  }
}

function describeRecovery({ recovered }: StreamingEventData["streamingStarted"]): string {
  if (!recovered) return "";
  const { checkpoint, committedBatchTime, pendingBatchTime, redoUntilBatchTime } = recovered;
  const from = committedBatchTime === undefined ? "" : ` after batch ${committedBatchTime}`;
  if (redoUntilBatchTime !== undefined)
    return ` It recovered from ${checkpoint}${from}. It was rewound, and first redoes the batches up to ${redoUntilBatchTime}.`;
  const replay = pendingBatchTime === undefined ? "" : ` Batch ${pendingBatchTime} was not committed, and runs again.`;
  return ` It recovered from ${checkpoint}${from}.${replay}`;
}

function describeBatch({ batchTime, numRecords, numBadRecords, numLateRecords, processingDelay }: BatchInfo): string {
  const records = numRecords === 1 ? "1 record" : `${numRecords} records`;
  const bad = numBadRecords > 0 ? `, ${numBadRecords} bad` : "";
  const late = numLateRecords > 0 ? `, ${numLateRecords} late` : "";
  return `Batch ${batchTime} committed: ${records}${bad}${late}, in ${processingDelay} ms.`;
}
