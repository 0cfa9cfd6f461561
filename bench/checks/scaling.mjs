import { Context } from "millrace";
import { medianTimes } from "../support/race.mjs";
import * as reduceByKey from "../workloads/reduce-by-key.mjs";
import * as sortByKey from "../workloads/sort-by-key.mjs";
import * as wordCount from "../workloads/word-count.mjs";

export const name = "scaling";

/** How many times the time ten times the input may take. */
const MAX_GROWTH = new Map([
  [wordCount, 12],
  [reduceByKey, 12],
  [sortByKey, 14],
]);

export async function run(scale, rounds) {
  const sc = new Context({ master: "local[2]" });
  const rows = [];
  for (const [workload, most] of MAX_GROWTH) {
    const [small, large] = [await workload.prepare(scale / 10), await workload.prepare(scale)];
    const jobs = [small, large].map((input) => () => workload.millrace(sc, input.path));
    const [smallMs, largeMs] = await medianTimes(jobs, rounds);
    const growth = largeMs / smallMs;
    const note = `${workload.name}: ten times the input takes ${growth.toFixed(1)} times as long (at most ${most})`;
    rows.push({ peer: `a tenth of ${workload.name}`, ratio: 10 / growth, target: 10 / most, note });
  }
  await sc.stop();
  return rows;
}
