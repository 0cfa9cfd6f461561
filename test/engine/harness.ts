import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, afterEach } from "@jest/globals";
import { Context } from "millrace";
import { SPILL_THRESHOLD_BYTES } from "../../src/api/settings.js";
import { isSandboxed } from "../../src/closure/host.js";
import { lastingContexts } from "../support/contexts.mjs";
import { projectRoot, tempDir } from "../support/files.js";

export const upTo = (count: number) => Array.from({ length: count }, (_, index) => index);
export const add = (a: number, b: number) => a + b;

/** For results whose order is not promised. */
export const inAnyOrder = (records: unknown[]) => records.map((record) => JSON.stringify(record)).sort();

function newContext({ spillThresholdBytes = undefined as number | undefined, ...options }) {
  return new Context({ master: "local[2]", ...options, [SPILL_THRESHOLD_BYTES]: spillThresholdBytes });
}

/** A Context that the test files of one worker share, with its started threads. Leave nothing running in it. */
export function sharedContext(options = {}): Context {
  const key = JSON.stringify(options);
  if (!lastingContexts.has(key)) lastingContexts.set(key, newContext(options));
  return lastingContexts.get(key);
}

// A sandbox ends with its file, and has its own copy of that map.
if (isSandboxed) afterAll(() => Promise.all([...lastingContexts.values()].map((sc) => sc.stop())));

const owned: Context[] = [];
afterEach(() => Promise.all(owned.splice(0).map((sc) => sc.stop())));

/** A Context that is stopped when the test ends. */
export function ownContext(options = {}) {
  return owned[owned.push(newContext(options)) - 1];
}

/** What the engine reports while `work` runs. */
export async function watch(sc: Context, work: () => Promise<unknown>) {
  const events = [];
  const subscription = sc.events$.subscribe((event) => events.push(event));
  const result = await work().finally(() => subscription.unsubscribe());
  const ofKind = (kind: string) => events.filter((event) => event.kind === kind);
  return { result, tasks: ofKind("taskCompleted"), failures: ofKind("taskFailed"), losses: ofKind("workerLost") };
}

export const failureOf = (action: Promise<unknown>) =>
  action.then(
    (result) => Promise.reject(new Error(`Expected a failure, but got ${JSON.stringify(result)}.`)),
    (error) => error,
  );

/** Gives a function, for any thread, that is true the first `times` that it is called. */
export function firstTimes(times: number) {
  const folder = tempDir();
  return () => {
    for (let turn = 0; turn < times; turn++) {
      try {
        mkdirSync(join(folder, String(turn)));
        return true;
      } catch {
        // This turn is taken.
      }
    }
    return false;
  };
}

/** A one-way flag between threads. */
export function gate() {
  const path = join(tempDir(), "open");
  return {
    open: () => writeFileSync(path, ""),
    opened: async () => {
      while (!existsSync(path)) await new Promise((resolve) => setTimeout(resolve, 2));
    },
  };
}

export const scratchOf = (sc: Context): string => sc.driver.engine.backend.context.scratch.path;
export const filesIn = (folder: string) => (existsSync(folder) ? readdirSync(folder) : []);

/** A folder in which "millrace" is installed. */
export function userProject() {
  const folder = tempDir();
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(projectRoot, join(folder, "node_modules/millrace"), "junction");
  return folder;
}

/** Starts a job in a process of its own, with its own temporary directory. */
export function startJob(source: string, { name = "job.mjs", flags = [] as string[], temp = tempDir() } = {}) {
  const path = join(userProject(), name);
  writeFileSync(path, name.endsWith(".mjs") ? `import { Context } from "millrace";\n${source}` : source);
  const env = { ...process.env, TMPDIR: temp, TEMP: temp };
  const child = spawn(process.execPath, [...flags, path], { env, timeout: 50_000 });
  let [stdout, stderr] = ["", ""];
  child.stdout.on("data", (text) => (stdout += text));
  child.stderr.on("data", (text) => (stderr += text));
  return { child, ended: once(child, "close").then(([status]) => ({ status, stdout, stderr, temp })) };
}

export const runJob = (source: string, options = {}) => startJob(source, options).ended;
