import { realpathSync } from "node:fs";
import Module from "node:module";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { isTypeScriptFile, registerTypeScript } from "../../support/typescript.js";
import { isModuleTypeScript } from "../../support/typescript-hooks.js";
import { makeMillraceResolvable } from "../../support/own-package.js";

/** Node's exit code for a main module whose top-level await never settles. */
const EXIT_UNSETTLED_AWAIT = 13;

async function runModule(path: string): Promise<void> {
  const failAsStalled = (): void => void (process.exitCode ??= EXIT_UNSETTLED_AWAIT);
  process.on("beforeExit", failAsStalled);
  await import(pathToFileURL(path).href);
  process.off("beforeExit", failAsStalled);
}

/** Starts a job as `node JOB ARGS` would. Whatever it throws is an uncaught error. */
export function startJob(job: string, args: readonly string[]): void {
  const path = realpathSync(job);
  process.argv = [process.execPath, resolve(job), ...args];
  makeMillraceResolvable(path);
  if (isTypeScriptFile(path)) registerTypeScript();

  // Starting in a new turn of the event loop keeps the CLI's frames out of the job's stack traces.
  if (isModuleTypeScript(path)) setImmediate(() => void runModule(path));
  else setImmediate(Module.runMain, path);
}
