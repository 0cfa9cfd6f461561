import type { EngineEvent } from "../backends/events.js";
import type { StreamingEvent } from "../streaming/events.js";
import { asPlainText } from "../support/show.js";

export function logWarning(message: string): void {
  process.stderr.write(`millrace: ${asPlainText(message)}\n`);
}

/** Writes the events that a user should know of to standard error. */
export function logEngineEvent(event: EngineEvent): void {
  if (event.kind === "warning") {
    logWarning(event.message);
  } else if (event.kind === "recordsSkipped") {
    const what = event.count === 1 ? "1 bad record," : `${event.count} bad records, the first`;
    logWarning(`Skipped ${what} at ${event.origin}: ${event.reason}`);
  } else if (event.kind === "taskFailed" && event.willRetry && event.attempt === 1) {
    logWarning(`${event.step} failed in partition ${event.partition}, and is being tried again: ${event.message}`);
  }
}

export function logStreamingEvent(event: StreamingEvent): void {
  if (event.kind === "warning" || event.kind === "receiverError") {
    logWarning(event.message);
  } else if (event.kind === "deadLettersWritten") {
    const what = event.count === 1 ? "1 dead letter is" : `${event.count} dead letters are`;
    logWarning(`${what} in ${event.path}. ${event.origin}: ${event.reason}`);
  }
}
