// How well word count uses its cores. As a worker thread, this file runs the user's functions with no engine around them.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import { englishText } from "../support/inputs.mjs";
import { medianTimes } from "../support/race.mjs";
import { countWords, millrace } from "../workloads/word-count.mjs";

export const name = "workers";

const BYTES = 200e6;

export async function run(scale, rounds) {
  const { Context } = await import("millrace");
  const [{ path, bytes }, bible] = [await englishText(BYTES * scale), await englishText(1)];
  const [one, two] = [new Context({ master: "local" }), new Context({ master: "local[2]" })];
  const share = { path: bible.path, copies: bytes / bible.bytes / 2 };
  const bare = [0, 1].map(() => new Worker(new URL(import.meta.url), { workerData: share }));
  const functionsAlone = () => Promise.all(bare.map((worker) => (worker.postMessage("go"), once(worker, "message"))));
  const jobs = [() => millrace(one, path), () => millrace(two, path), functionsAlone];
  const [oneMs, twoMs, limitMs] = await medianTimes(jobs, rounds);

  const [busyBefore, cpuBefore] = [performance.eventLoopUtilization(), process.cpuUsage()];
  await millrace(two, path);
  const { user, system } = process.cpuUsage(cpuBefore);
  const driverShare = performance.eventLoopUtilization(busyBefore).active / ((user + system) / 1000);
  await Promise.all([one.stop(), two.stop(), ...bare.map((worker) => worker.terminate())]);

  const driver = `the driver does ${(100 * driverShare).toFixed(2)}% of the work, so it would be the limit at ${Math.floor(1 / driverShare)} cores`;
  return [
    { peer: "one worker", ratio: oneMs / twoMs, target: 1.7, note: driver },
    {
      peer: "the user's functions alone",
      ratio: limitMs / twoMs,
      target: 0.8,
      note: `${oneMs.toFixed(0)} ms on one worker, ${twoMs.toFixed(0)} on two, ${limitMs.toFixed(0)} for the functions alone`,
    },
  ];
}

if (!isMainThread) {
  const functions = [];
  const recorder = new Proxy({}, { get: () => (fn) => (functions.push(fn), recorder) });
  countWords(recorder);
  const [wordsOf, isCounted, pairOf, add] = functions;
  const lines = readFileSync(workerData.path, "latin1").split("\n");
  parentPort.on("message", () => {
    let total = 0;
    for (let index = 0; index < lines.length * workerData.copies; index++) {
      for (const word of wordsOf(lines[index % lines.length])) if (isCounted(word)) total = add(total, pairOf(word)[1]);
    }
    parentPort.postMessage(total);
  });
}
