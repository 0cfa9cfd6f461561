import { runInNewContext } from "node:vm";
import { errorCode, MillraceError } from "../../support/errors.js";

export const cancelled = (): MillraceError => new MillraceError("Cancelled.");

/**
 * A loop that prints is usually broken in the middle of a write. The stream would then wait for ever for that write to
 * end and print nothing more, and Node has no public way to tell it otherwise.
 */
function finishBrokenWrite(stream: NodeJS.WriteStream): void {
  const state = (stream as { _writableState?: { writing?: boolean; onwrite?(): void } })._writableState;
  if (stream.isTTY && state?.writing) state.onwrite?.();
}

/** Calls `work` so that Ctrl-C breaks even an endless loop. In raw mode that would be a key, and not a signal. */
export function interruptibly(work: () => unknown): unknown {
  const wasRaw = process.stdin.isRaw;
  if (wasRaw) process.stdin.setRawMode(false);
  try {
    return runInNewContext(
      "work()",
      { work },
      { filename: import.meta.url, breakOnSigint: true, displayErrors: false },
    );
  } catch (error) {
    if (errorCode(error) !== "ERR_SCRIPT_EXECUTION_INTERRUPTED") throw error;
    for (const stream of [process.stdout, process.stderr]) finishBrokenWrite(stream);
    // The listeners missed this signal, and the statement may already have started a job.
    process.emit("SIGINT", "SIGINT");
    throw cancelled();
  } finally {
    if (wasRaw) process.stdin.setRawMode(true);
  }
}
