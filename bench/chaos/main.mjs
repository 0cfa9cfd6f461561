// Kills a stateful, windowed job again and again under load, while logs rotate and files are uploaded, and at times
// leaves it down. Then it checks all that the job wrote against a model.
import { fork } from "node:child_process";
import { createHash, randomInt } from "node:crypto";
import { EventEmitter, once } from "node:events";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Command } from "commander";
import { wholeNumber } from "../support/figures.mjs";
import { check, loggedLines } from "./check.mjs";
import { Load } from "./load.mjs";

const PATIENCE_MS = 120_000;
const DIFFERENCES_SHOWN = 10;
const KILLS_PER_DOWNTIME = 5;
/** Long enough for each log to rotate several times. */
const MAX_DOWNTIME_MS = 8000;
/** A kill comes up to this long after one of these events. All but the last two fall in recovery. The first run commits. */
const MOMENTS = [
  ["starting", 60],
  ["batchStarted", 300],
  ["outputOperationCompleted", 150],
  ["batchCompleted", 150],
  ["batchCompleted", 1000],
];

const { kills, seed } = new Command("npm run chaos --")
  .option("--kills <N>", "how many times to kill the job", wholeNumber(0), 100)
  .option("--seed <S>", "decides the load, the moments and the worker counts", wholeNumber(0), randomInt(1e9))
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2))
  .parse()
  .opts();

/** Gives whole numbers below a bound. */
function seeded(name) {
  let draws = 0;
  return (bound) => createHash("sha256").update(`${seed} ${name} ${draws++}`).digest().readUInt32LE() % bound;
}

function startJob(root, port, workers) {
  const child = fork(new URL("job.mjs", import.meta.url), [root, port, workers], {
    stdio: ["ignore", "inherit", "pipe", "ipc"],
    env: { ...process.env, TMPDIR: root },
    timeout: PATIENCE_MS,
    killSignal: "SIGKILL",
  });
  const heard = new Set();
  const arrivals = new EventEmitter();
  let stderr = "";
  child.stderr.on("data", (text) => (stderr += text));
  child.on("message", (kind) => {
    heard.add(kind);
    arrivals.emit(kind);
  });
  const ended = once(child, "close");
  const failure = (what) => new Error(`The job ${what}. Its checkpoint is in ${root}.\n${stderr}`);
  return {
    heard,
    async hears(kind) {
      if (!heard.has(kind)) await Promise.race([once(arrivals, kind), ended]);
      if (!heard.has(kind)) throw failure(`ended or hung before ${kind}`);
    },
    async hearsAgain(kind) {
      heard.delete(kind);
      await this.hears(kind);
    },
    async end(signal) {
      child.kill(signal);
      const [code] = await ended;
      if (code !== (signal === "SIGKILL" ? null : 0)) throw failure(`ended with status ${code}`);
    },
  };
}

console.log(`Seed ${seed}, ${kills} kills.`);
const root = mkdtempSync(join(tmpdir(), "millrace-chaos-"));
const random = seeded("kills");
const load = new Load(root, seeded("load"));
const port = await load.start();
const logged = new Set();
let killsInRecovery = 0;
let downtimeMs = 0;

for (let kill = 1; kill <= kills; kill++) {
  const job = startJob(root, port, 1 + random(3));
  const [event, longestWaitMs] = kill === 1 ? MOMENTS.at(-1) : MOMENTS[random(MOMENTS.length)];
  await job.hears(event);
  load.logs.mayRotate = true;
  await sleep(random(longestWaitMs));
  await job.end("SIGKILL");
  if (!job.heard.has("batchCompleted")) killsInRecovery++;
  for (const line of loggedLines(root)) logged.add(line);
  const downMs = kill % KILLS_PER_DOWNTIME === 0 ? random(MAX_DOWNTIME_MS) : 0;
  downtimeMs += downMs;
  await sleep(downMs);
  if (kill % 10 === 0) console.log(`${kill} kills`);
}

const last = startJob(root, port, 2);
await last.hears("receiverStarted");
await last.hears("batchCompleted");
load.stop();
await last.hears("receiverStopped");
// A file that was written in place is archived only after it has been unchanged for a while.
while (readdirSync(join(root, "archived")).length > 0) await last.hearsAgain("batchCompleted");
await last.end("SIGTERM");

const { differences, figures } = check(root, load, logged);
console.table({
  kills,
  "kills before the run's first commit": killsInRecovery,
  "seconds left down": Math.round(downtimeMs / 1000),
  rotations: load.logs.rotations,
  uploads: load.uploads.count,
  ...figures,
});
if (differences.length === 0) {
  console.log("Every output matches the model: no record was lost or repeated.");
  rmSync(root, { recursive: true });
} else {
  console.error(differences.slice(0, DIFFERENCES_SHOWN).join("\n"));
  console.error(`${differences.length} differences, with seed ${seed}. The files are in ${root}.`);
  process.exitCode = 1;
}
