import type { EngineEvent } from "../backends/events.js";

/** File names and error text may hold control codes, which a terminal would obey. */
function asPlainText(text: string): string {
  return text.replace(/\p{Cc}/gu, (code) =>
    code === "\n" || code === "\t"
      ? code
      : JSON.stringify(code)
          .slice(1, -1)
          .replace(/\p{Cc}/u, "\uFFFD"),
  );
}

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
    logWarning(`${event.stage} failed in partition ${event.partition}, and is being tried again: ${event.message}`);
  }
}
