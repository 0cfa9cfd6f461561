import { createInterface } from "node:readline";
import { EXIT_FAILURE, exitWithFailure, reportFailure } from "../failure.js";
import { Entries, SHELL_HELP } from "./entries.js";
import type { Evaluator } from "./evaluator.js";

/** A program that drives the shell through a pipe may wait for an answer before it writes more. */
const PIPE_PAUSE_MS = 250;

/** Runs standard input, up to its first failure: what follows would work on values that were never made. */
export async function runScript(evaluator: Evaluator): Promise<void> {
  const entries = new Entries("stdin", PIPE_PAUSE_MS);
  const lines = createInterface({ input: process.stdin, crlfDelay: Infinity });
  lines.on("line", (line) => entries.add(line)).on("close", () => entries.end());
  const onStall = (): void => exitWithFailure("The script awaits a promise that nothing is left to settle.");
  process.once("beforeExit", onStall);
  try {
    for await (const entry of entries) {
      if (entry.kind === "code") await evaluator.run(entry.passage);
      else if (entry.kind === "load") await evaluator.load(entry.path);
      else if (entry.kind === "help") console.log(SHELL_HELP);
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
