// Only `breakOnSigint` can stop an endless loop. For it, Node swaps the process's SIGINT handler for a watchdog's when
// the script starts, and swaps back when it ends. A signal that comes near either swap is dropped, or kills the process.
// So a relay thread keeps the watchdog on for the shell's whole life, and the handler never changes.
import { type EventEmitter, once } from "node:events";
import { runInNewContext } from "node:vm";
import { MessageChannel, receiveMessageOnPort, Worker } from "node:worker_threads";
import { errorCode, MillraceError } from "../../support/errors.js";
import type { RelaySetup } from "./signal-relay.js";

const { port1: relayedSignals, port2: relayEnd } = new MessageChannel();
const statementFlag = new Int32Array(new SharedArrayBuffer(4));

const placeholderListener = (): void => {};
const emitSigint = (): boolean => process.emit("SIGINT", "SIGINT");

export const cancelled = (): MillraceError => new MillraceError("Cancelled.");

/** Calls `listener` for every SIGINT. Await this before the first call of `interruptibly`. */
export async function listenForSigint(listener: () => void): Promise<void> {
  process.on("SIGINT", listener);
  // `breakOnSigint` takes the listeners off for a while. Node would answer that by restoring the default handler.
  (process as EventEmitter).prependListener("removeListener", (event) => {
    if (event === "SIGINT" && process.listenerCount("SIGINT") === 0) process.on("SIGINT", placeholderListener);
  });
  relayedSignals.on("message", emitSigint).unref();
  const relay = new Worker(new URL("./signal-relay.js", import.meta.url), {
    workerData: { signals: relayEnd, statementFlag } satisfies RelaySetup,
    transferList: [relayEnd],
    execArgv: [],
  });
  await once(relay, "message");
  relay.unref();
}

/**
 * A loop that prints is usually interrupted in the middle of a write. The stream would then wait forever for that write
 * to end, and print nothing more. Node has no public way to reset it.
 */
function finishInterruptedWrite(stream: NodeJS.WriteStream): void {
  const state = (stream as { _writableState?: { writing?: boolean; onwrite?(): void } })._writableState;
  if (stream.isTTY && state?.writing) state.onwrite?.();
}

/** Gives the result of `work`, or undefined if a signal stopped it, or came before it and has not been handled yet. */
function runUntilSigint(work: () => unknown): { value: unknown } | undefined {
  const run = (): unknown => (receiveMessageOnPort(relayedSignals) ? undefined : { value: work() });
  Atomics.store(statementFlag, 0, 1);
  try {
    const options = { filename: import.meta.url, breakOnSigint: true, displayErrors: false };
    return runInNewContext("run()", { run }, options) as { value: unknown } | undefined;
  } catch (error) {
    if (errorCode(error) !== "ERR_SCRIPT_EXECUTION_INTERRUPTED") throw error;
    for (const stream of [process.stdout, process.stderr]) finishInterruptedWrite(stream);
    return undefined;
  } finally {
    Atomics.store(statementFlag, 0, 0);
    Atomics.notify(statementFlag, 0);
    process.off("SIGINT", placeholderListener);
  }
}

/** Calls `work` so that Ctrl-C stops it, even in an endless loop. */
export function interruptibly(work: () => unknown): unknown {
  // In raw mode Ctrl-C is only a key, which a busy thread never reads.
  const wasRaw = process.stdin.isRaw;
  if (wasRaw) process.stdin.setRawMode(false);
  try {
    const result = runUntilSigint(work);
    if (result) return result.value;
    // The listeners have not heard this signal, and the statement may already have started a job.
    emitSigint();
    throw cancelled();
  } finally {
    if (wasRaw) process.stdin.setRawMode(true);
  }
}
