// What a worker has written and the system does not have yet. It would be lost if the thread ended now.
import { createHook } from "node:async_hooks";
import { setTimeout as pause } from "node:timers/promises";

/** A logger that finds its pipe full tries again from a timer, as pino does after 100 ms. */
const RETRY_WINDOW_MS = 150;

const isFileRequest = (type: string): boolean => /^FSReq/i.test(type);

/** `process.stdout` and `process.stderr` pass through the driver, which may exit as soon as it has a result. */
export async function flushStandardStreams(): Promise<void> {
  for (const stream of [process.stdout, process.stderr]) {
    if (stream.writableLength > 0) await new Promise((resolve) => stream.write("", resolve));
  }
}

export function isUsingFiles(): boolean {
  return process.getActiveResourcesInfo().some(isFileRequest);
}

/**
 * Waits for loggers and file streams, which write in the background. Waiting for the event loop to empty would also
 * wait for every open pool and interval.
 */
export async function finishFileWrites(): Promise<void> {
  let lastUseAt = performance.now();
  const init = (_id: number, type: string): void => void (isFileRequest(type) && (lastUseAt = performance.now()));
  const hook = createHook({ init }).enable();
  const mayRetry = (): boolean =>
    performance.now() - lastUseAt < RETRY_WINDOW_MS && process.getActiveResourcesInfo().includes("Timeout");
  do await pause(1, undefined, { ref: false });
  while (isUsingFiles() || mayRetry());
  hook.disable();
}
