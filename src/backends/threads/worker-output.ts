// What a worker has written and the system does not have yet. It would be lost if the thread ended now.
import { createHook } from "node:async_hooks";
import { createRequire } from "node:module";
import { setTimeout as pause } from "node:timers/promises";
import { instancesOf } from "../../closure/index.js";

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

interface PinoDestination {
  minLength: number;
  readonly destroyed: boolean;
  flush(): void;
}

/** Pino empties a destination's buffer at exit only on the main thread, and keeps no list of them. */
function flushPinoBuffers(): void {
  for (const [file, module] of Object.entries(createRequire(import.meta.url).cache)) {
    if (!file.endsWith("/sonic-boom/index.js")) continue;
    for (const stream of instancesOf((module!.exports as { prototype: object }).prototype) as PinoDestination[]) {
      if (stream.destroyed || !stream.minLength) continue;
      stream.flush();
      // Or a write that is under way would leave the rest in the buffer.
      stream.minLength = 0;
    }
  }
}

/**
 * Waits for loggers and file streams, which write in the background. Waiting for the event loop to empty would also
 * wait for every open pool and interval.
 */
export async function finishFileWrites(): Promise<void> {
  flushPinoBuffers();
  let lastUseAt = performance.now();
  const init = (_id: number, type: string): void => void (isFileRequest(type) && (lastUseAt = performance.now()));
  const hook = createHook({ init }).enable();
  const mayRetry = (): boolean =>
    performance.now() - lastUseAt < RETRY_WINDOW_MS && process.getActiveResourcesInfo().includes("Timeout");
  do await pause(1, undefined, { ref: false });
  while (isUsingFiles() || mayRetry());
  hook.disable();
}
