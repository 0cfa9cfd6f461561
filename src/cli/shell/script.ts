import { createInterface } from "node:readline";
import { EXIT_FAILURE, exitWithFailure, reportFailure } from "../failure.js";
import { InputQueue, SHELL_HELP } from "./input-queue.js";
import type { Evaluator } from "./evaluator.js";

/** Buffered code runs after this pause, because a program at the other end of the pipe may be waiting for its result. */
const PIPE_PAUSE_MS = 250;

/** Runs standard input as a script. It stops at the first error, since later statements may depend on the failed one. */
export async function runScript(evaluator: Evaluator): Promise<void> {
  const inputs = new InputQueue("stdin", PIPE_PAUSE_MS);
  const lines = createInterface({ input: process.stdin, crlfDelay: Infinity });
  lines.on("line", (line) => inputs.add(line)).on("close", () => inputs.end());
  const onStall = (): void => exitWithFailure("The script awaits a promise that nothing is left to settle.");
  process.once("beforeExit", onStall);
  try {
    for await (const input of inputs) {
      if (input.kind === "code") await evaluator.run(input.snippet);
      else if (input.kind === "load") await evaluator.load(input.path);
      else if (input.kind === "help") console.log(SHELL_HELP);
      else break;
    }
  } catch (error) {
    reportFailure(error);
    process.exitCode = EXIT_FAILURE;
  } finally {
    process.off("beforeExit", onStall);
    lines.removeAllListeners().close();
    process.stdin.destroy();
  }
}
