import { MessageChannel } from "node:worker_threads";

const { port1: nowhere } = new MessageChannel();
nowhere.close();

/**
 * Frees a buffer's memory now, by moving it into a message that goes nowhere. The next block then reuses memory that is
 * still in the processor's cache, and dead blocks do not pile up until they force a full garbage collection.
 */
export function release(bytes: Buffer): void {
  const ownsItsMemory = bytes.length > 0 && bytes.length === bytes.buffer.byteLength;
  if (ownsItsMemory) nowhere.postMessage(null, [bytes.buffer as ArrayBuffer]);
}
