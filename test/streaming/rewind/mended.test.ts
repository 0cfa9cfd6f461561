// A rewound job must end with the outputs of one that gained the mend at that batch.
import { cpSync, existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect } from "@jest/globals";
import fc from "fast-check";
import { AFTER_STEP } from "../../../src/api/stream/options.js";
import { COMMAND, startProgram } from "../../cli/millrace.js";
import { projectRoot, tempDir } from "../../support/files.js";
import { sweep } from "../../support/sweep.js";
import { outputsIn } from "../support.js";
import { ledgerJob } from "./job.mjs";
import { historyStream, rewindTo } from "./support.js";

const WORDS = ["mill", "race", "wheel"];
const sale = fc.tuple(fc.constantFrom(...WORDS), fc.constantFrom("1", "2", "7", "x"), fc.nat(9));
const batches = (count) => fc.array(fc.array(sale, { maxLength: 4 }), { minLength: count, maxLength: count });

async function feed(root, sales, isMended, { from = 0, ...options } = {}) {
  const { ssc, deliver, advance } = historyStream(root, { startTime: from * 1000, ...options });
  ledgerJob(ssc, root, isMended);
  await ssc.start();
  for (const [index, lines] of [...sales.entries()].slice(from)) {
    const text = lines.map(([word, amount, time]) => `${word} ${amount} ${index * 5 + time}\n`).join("");
    if (text) deliver(`sales-${index}`, text);
    await advance(1000);
  }
  return ssc;
}

/** Leaves the checkpoint as a crash would, without the batches that a graceful stop adds. */
async function feedAndCrash(root, sales, isMended, { from = 0, ...options } = {}) {
  let commits = from;
  const crash = (step) => {
    if (step === "cleanedUp" && ++commits === sales.length) throw new Error("crash");
  };
  await expect(feed(root, sales, isMended, { from, ...options, [AFTER_STEP]: crash })).rejects.toThrow("crash");
}

function resultsIn(root, untilMs) {
  const isInTime = (name) => Number(/\d+/.exec(name)[0]) <= untilMs;
  const within = (folder) => Object.entries(outputsIn(join(root, folder))).filter(([name]) => isInTime(name));
  const letters = within("dead").map(([name, lines]) => [
    name.split("-")[0],
    lines.map((line) => JSON.parse(line).text).sort(),
  ]);
  return { outputs: Object.fromEntries(within("out")), letters: Object.fromEntries(letters) };
}

async function expectedResults(sales, mendedFromMs) {
  const root = tempDir();
  await (await feed(root, sales, (timeMs) => timeMs >= mendedFromMs)).stop();
  return resultsIn(root, sales.length * 1000);
}

/** Runs the mended job until it has passed so many steps of the commit protocol, or has nothing left to redo. */
async function redoUntil(root, startTime, steps) {
  const crash = (step) => {
    if (step !== "offsetsPlanned" && --steps === 0) throw new Error("crash");
  };
  const { ssc } = historyStream(root, { startTime, [AFTER_STEP]: crash });
  ledgerJob(ssc, root, () => true);
  await ssc.start();
  await ssc.lifecycle.settled().catch((error) => expect(error.message).toBe("crash"));
  if (steps > 0) await ssc.stop();
}

sweep.scaled(
  "a rewind with crashes gives the outputs of a job mended from that batch on",
  { quick: 1, full: 15 },
  (numRuns) =>
    fc.assert(
      fc.asyncProperty(
        batches(14),
        fc.integer({ min: 1, max: 10 }),
        fc.array(fc.record({ steps: fc.integer({ min: 1, max: 25 }), rewindsAgain: fc.boolean() }), { maxLength: 3 }),
        // A short time closes segments, and still keeps every batch.
        fc.constantFrom("12s", "1h"),
        async (sales, first, crashes, keepHistory) => {
          const root = tempDir();
          await feedAndCrash(root, sales.slice(0, 10), () => false, { keepHistory });
          const before = Object.keys(outputsIn(join(root, "out")));

          await rewindTo(root, first * 1000);
          for (const { steps, rewindsAgain } of crashes) {
            await redoUntil(root, 10_000, Math.min(steps, (11 - first) * 6));
            if (rewindsAgain) await rewindTo(root, first * 1000);
          }
          await (await feed(root, sales, () => true, { from: 10 })).stop();

          expect(resultsIn(root, 14_000)).toEqual(await expectedResults(sales, first * 1000));
          const aside = join(root, "out/.rewound");
          const kept = existsSync(aside) ? readdirSync(aside).flatMap((id) => readdirSync(join(aside, id))) : [];
          const replaced = before.filter((name) => Number(/\d+/.exec(name)[0]) >= first * 1000);
          expect(kept).toEqual(expect.arrayContaining(replaced));
        },
      ),
      { numRuns, seed: 19, endOnFailure: true },
    ),
);

const killedAt = (call, args, cwd) =>
  startProgram(process.execPath, ["--require", join(projectRoot, "test/streaming/rewind/kill-at.cjs"), ...args], {
    cwd,
    env: { KILL_AT: String(call) },
  }).ended;

const [SALES] = fc.sample(batches(10), { seed: 4, numRuns: 1 });

sweep("a rewind that is killed before any of its writes has either happened or not", async () => {
  const original = tempDir();
  await feedAndCrash(original, SALES.slice(0, 8), () => false, { keepHistory: "12s" });
  // Without the rewind, the mend begins at the next batch.
  const expected = { rewound: await expectedResults(SALES, 4000), not: await expectedResults(SALES, 9000) };
  expect(expected.rewound).not.toEqual(expected.not);
  const outcomes = [];
  for (let call = 1, isKilled = true; isKilled; call++) {
    const root = tempDir();
    cpSync(original, root, { recursive: true, preserveTimestamps: true });
    const { signal, code } = await killedAt(call, [COMMAND, "rewind", "--checkpoint", "state", "--to", "4000"], root);
    isKilled = signal === "SIGKILL";
    if (!isKilled) expect(code).toBe(0);
    await (await feed(root, SALES, () => true, { from: 8 })).stop();
    outcomes.push(existsSync(join(root, "out/.rewound")) ? "rewound" : "not");
    expect(resultsIn(root, 10_000)).toEqual(expected[outcomes.at(-1)]);
    // The history is still whole.
    await rewindTo(root, 2000);
  }
  expect(outcomes.join(" ")).toMatch(/^(not ){5,}(rewound ?){2,}$/);
});

sweep("a redo that is killed again and again ends with the right outputs", async () => {
  const root = tempDir();
  await feedAndCrash(root, SALES, () => false, { keepHistory: "12s" });
  await rewindTo(root, 3000);
  const url = (path) => pathToFileURL(join(projectRoot, path));
  writeFileSync(
    join(root, "job.mjs"),
    `import { Context, StreamingContext } from "${url("dist/src/index.js")}";
    import { ledgerJob } from "${url("test/streaming/rewind/job.mjs")}";
    const options = { checkpoint: "state", deadLetters: "dead", keepHistory: Infinity };
    const ssc = new StreamingContext(new Context({ master: "local[2]" }), options);
    ledgerJob(ssc, process.cwd(), () => true);
    await ssc.runOnce();`,
  );
  let kills = 0;
  for (let ended; (ended = await killedAt(20 + 11 * kills, ["job.mjs"], root)).code !== 0; kills++)
    expect(ended).toMatchObject({ signal: "SIGKILL" });
  expect(kills).toBeGreaterThan(5);
  expect(resultsIn(root, 10_000)).toEqual(await expectedResults(SALES, 3000));
});
