import { AsyncLocalStorage } from "node:async_hooks";
import type { StreamSettings } from "./settings.js";

const calls = new AsyncLocalStorage<{ readonly stream: StreamSettings; isOpen: boolean }>();

/** Runs work that a batch waits for, and that may call the user's functions. */
export async function insideBatch<Result>(
  stream: StreamSettings,
  work: () => Result | Promise<Result>,
): Promise<Result> {
  const call = { stream, isOpen: true };
  try {
    return await calls.run(call, work);
  } finally {
    call.isOpen = false;
  }
}

/** Whether a batch of this stream is waiting for the calling code, which therefore must not wait for the batch. */
export function isInsideBatch(stream: StreamSettings): boolean {
  const call = calls.getStore();
  return call?.stream === stream && call.isOpen;
}

export function isInsideAnyBatch(): boolean {
  return calls.getStore()?.isOpen === true;
}
