import { createRequire } from "node:module";
import { resolve } from "node:path";
import * as millrace from "../../index.js";
import { makeMillraceResolvable } from "../launch/own-package.js";
import { Evaluator } from "./evaluator.js";
import { listenForSigint } from "./interrupt.js";
import { runScript } from "./script.js";
import { Terminal } from "./terminal.js";

export async function startShell(): Promise<void> {
  // Imports and `require` look where a file in the working directory would.
  const here = resolve("shell");
  makeMillraceResolvable(here);
  const sc = new millrace.Context();
  const evaluator = new Evaluator({ ...millrace, sc, require: createRequire(here) });
  await listenForSigint(() => {
    evaluator.interrupt();
    sc.cancelAllJobs();
  });

  if (!process.stdin.isTTY) return runScript(evaluator).finally(() => sc.stop());
  await new Terminal(evaluator).converse();
  await sc.stop();
  // A timer or a server that was left running must not hold a shell that the user has left.
  process.exit();
}
