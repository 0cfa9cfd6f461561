import { createRequire } from "node:module";
import { resolve } from "node:path";
import * as millrace from "../../index.js";
import { makeMillraceResolvable } from "../../support/own-package.js";
import { Evaluator } from "./evaluator.js";
import { listenForSigint } from "./interrupt.js";
import { runScript } from "./script.js";
import { Terminal } from "./terminal.js";

export async function startShell(): Promise<void> {
  // `import` and `require` resolve as they would from a file in the working directory.
  const here = resolve("shell");
  makeMillraceResolvable(here);
  const sc = new millrace.Context();
  const evaluator = new Evaluator({ ...millrace, sc, require: createRequire(here) });
  await listenForSigint(() => {
    evaluator.interrupt();
    sc.cancelAllJobs();
  });

  if (!process.stdin.isTTY) return runScript(evaluator).finally(() => sc.stop());
  await new Terminal(evaluator).run();
  await sc.stop();
  // A timer or a server that the user left running must not keep the process alive.
  process.exit();
}
