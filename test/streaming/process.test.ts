import { existsSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect } from "@jest/globals";
import { directoryWith, startProgram } from "../cli/millrace.js";
import { projectRoot } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { outputsIn } from "./support.js";

/** A folder with a job that reads `lines` from `landing`, with a checkpoint. */
function jobFolder(body, { interval = "20ms", files = { "landing/a": "1\n2\n" } } = {}) {
  const script = `
    import { Context, StreamingContext } from "${pathToFileURL(join(projectRoot, "dist/src/index.js"))}";
    const sc = new Context({ master: "local" });
    const ssc = new StreamingContext(sc, { batchInterval: "${interval}", checkpoint: "state" });
    const lines = ssc.textFileStream("landing");
    ${body}`;
  return directoryWith({ "job.mjs": script, ...files });
}

const start = (cwd) => startProgram(process.execPath, ["job.mjs"], { cwd });
const linesIn = (cwd) => Object.values(outputsIn(join(cwd, "out"))).flat();
const SAVE = `lines.saveAsTextFiles("out/lines"); await ssc.start(); console.log("started");`;

sweep.allButFirst([
  ["SIGINT", "await ssc.awaitTermination();"],
  ["SIGTERM", ""],
])("%s finishes what was received, and exits with 0", async (signal, ending) => {
  const cwd = jobFolder(SAVE + ending, { interval: "1000h" });
  const job = start(cwd);
  await job.printed(/started/);
  job.child.kill(signal);
  expect(await job.ended).toMatchObject({ code: 0, stderr: "" });
  expect(linesIn(cwd)).toEqual(["1", "2"]);
  expect(existsSync(join(cwd, "state/lock"))).toBe(false);
});

sweep("a second signal exits at once", async () => {
  const stuck = `lines.foreachRDD(() => new Promise(() => setInterval(() => console.log("stuck"), 100)));`;
  const job = start(jobFolder(`${stuck} ${SAVE}`, { interval: "1000h" }));
  await job.printed(/started/);
  job.child.kill("SIGTERM");
  await job.printed(/stuck/);
  job.child.kill("SIGTERM");
  expect((await job.ended).code).toBe(143);
});

sweep.each([
  ["awaits it", "await ssc.start(); await ssc.awaitTermination();"],
  ["does not", "ssc.start();"],
  ["only stops it", "await ssc.start(); await ssc.stop(); await sc.stop();"],
])("a failure gives status 1 if the script %s", async (_, ending) => {
  const job = start(jobFolder(`lines.map(() => { throw new Error("no good"); }).print(); ${ending}`));
  expect(await job.ended).toMatchObject({ code: 1, stderr: expect.stringContaining("no good") });
});

sweep("a second process on a checkpoint is refused, and a restart after kill -9 sets no timer to wait", async () => {
  const cwd = jobFolder(`
    import { createHook } from "node:async_hooks";
    let longestMs = 0;
    const note = (id, type, parent, timer) => type === "Timeout" && !timer._repeat && (longestMs = Math.max(longestMs, timer._idleTimeout));
    createHook({ init: note }).enable();
    lines.saveAsTextFiles("out/lines");
    await ssc.start();
    console.log(longestMs < 500 ? "started at once" : "started late");`);
  const first = start(cwd);
  await first.printed(/started/);
  expect(await start(cwd).ended).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`locked by process ${first.child.pid}`),
  });
  first.child.kill("SIGKILL");
  await first.ended;

  const second = start(cwd);
  expect((await second.printed(/started .*/))[0]).toBe("started at once");
  second.child.kill("SIGTERM");
  expect((await second.ended).code).toBe(0);
  expect(linesIn(cwd)).toEqual(["1", "2"]);
});

// A limit on the size of files makes writes fail part of the way through, as a full disk does.
(process.platform === "win32" ? describe.skip : describe)("a full disk loses nothing", () => {
  const words = Array.from({ length: 3000 }, (_, index) => `word${index}`);
  const manyFiles = Object.fromEntries(words.slice(0, 200).map((word) => [`landing/${word}`, `${word}\n`]));
  const oneFile = { "landing/a": `${words.join("\n")}\n` };

  sweep.each([
    ["an output", "lines", oneFile, /Cannot write .*out/, words],
    ["the state", `lines.window("1h").count()`, oneFile, /Cannot use the checkpoint/, ["3000"]],
    ["the journal", "lines.count()", manyFiles, /Cannot use the checkpoint/, ["200"]],
  ])("under %s", async (_, stream, files, message, expected) => {
    const job = `${stream}.saveAsTextFiles("out/lines"); await ssc.runOnce();`;
    const cwd = jobFolder(job, { interval: "1h", files });
    const cramped = startProgram("sh", ["-c", 'ulimit -f 8; exec "$0" job.mjs', process.execPath], { cwd });
    expect(await cramped.ended).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
    expect(await start(cwd).ended).toMatchObject({ code: 0, stderr: "" });
    expect(linesIn(cwd)).toEqual(expected.toSorted());
  });
});
