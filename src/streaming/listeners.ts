import type { Observable, Subscription } from "rxjs";
import { errorMessage, MillraceError } from "../support/errors.js";
import { nearName } from "../support/options.js";
import { show } from "../support/show.js";
import type { StreamingEvent, StreamingListener } from "./events.js";

const CALLBACKS = {
  streamingStarted: "onStreamingStarted",
  receiverStarted: "onReceiverStarted",
  receiverError: "onReceiverError",
  receiverStopped: "onReceiverStopped",
  batchSubmitted: "onBatchSubmitted",
  batchStarted: "onBatchStarted",
  batchCompleted: "onBatchCompleted",
  outputOperationStarted: "onOutputOperationStarted",
  outputOperationCompleted: "onOutputOperationCompleted",
  deadLettersWritten: "onDeadLettersWritten",
  lookupLoaded: "onLookupLoaded",
  warning: "onWarning",
  streamingStopped: "onStreamingStopped",
} as const satisfies Record<StreamingEvent["kind"], keyof StreamingListener>;

/** A misspelt callback would never be called, and nothing would say why. */
function checkListener(listener: StreamingListener): void {
  const known: readonly string[] = Object.values(CALLBACKS);
  if (typeof listener !== "object" || listener === null) {
    throw new MillraceError(
      `A listener is an object such as { onBatchCompleted(info) {…} }, but got ${show(listener)}.`,
    );
  }
  const names = [listener, Object.getPrototypeOf(listener) ?? {}].flatMap(Object.getOwnPropertyNames);
  for (const name of names.filter((candidate) => /^on[A-Z]/.test(candidate) && !known.includes(candidate))) {
    const near = nearName(name, known);
    if (near) throw new MillraceError(`A streaming listener has no callback "${name}". Did you mean "${near}"?`);
  }
}

/** Subscribes a listener. An error from one of its callbacks is passed to `warn` and does not stop the stream. */
export function listen(
  events: Observable<StreamingEvent>,
  listener: StreamingListener,
  warn: (message: string) => void,
): Subscription {
  checkListener(listener);
  const call = async (event: StreamingEvent): Promise<void> => {
    const name = CALLBACKS[event.kind];
    try {
      await (listener[name] as ((info: unknown) => unknown) | undefined)?.call(listener, event);
    } catch (error) {
      warn(`The listener's ${name} failed, and the stream goes on: ${errorMessage(error)}`);
    }
  };
  return events.subscribe((event) => void call(event));
}
