// Run by itself, this is the stream that is measured: a word count with a checkpoint, on a directory where nothing lands.
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { Context, StreamingContext } from "millrace";
import { workPath } from "../support/inputs.mjs";
import { countWords } from "../workloads/word-count.mjs";

export const name = "idle";

const SELF = fileURLToPath(import.meta.url);
const MAX_SHARE = 0.01;

export function run(scale) {
  const share = Number(execFileSync(process.execPath, [SELF, 30_000 * scale]));
  const note = `an idle stream of 1 s batches uses ${(100 * share).toFixed(2)}% of a core`;
  return [{ peer: "1% of a core", ratio: MAX_SHARE / share, target: 1, note }];
}

if (process.argv[1] === SELF) {
  const measuredMs = Number(process.argv[2]);
  const folder = mkdtempSync(workPath("idle-"));
  mkdirSync(join(folder, "landing"));
  const sc = new Context({ master: "local[2]" });
  const ssc = new StreamingContext(sc, { batchInterval: "1s", checkpoint: join(folder, "state") });
  countWords(ssc.textFileStream(join(folder, "landing"))).foreachRDD((counts) => counts.collect());
  await ssc.start();
  await sleep(measuredMs / 2);
  const before = process.cpuUsage();
  await sleep(measuredMs);
  const { user, system } = process.cpuUsage(before);
  await sc.stop();
  rmSync(folder, { recursive: true });
  console.log((user + system) / 1000 / measuredMs);
}
