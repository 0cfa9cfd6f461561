import { Context } from "millrace";
import { percentile } from "../support/figures.mjs";
import * as latency from "../workloads/latency.mjs";

export const name = "steady-batches";

const INTERVAL_MS = 20;

/** Batches hold steady if 99 in 100 end before the next is due. */
export async function run(_, { warmUps, runs }) {
  const sc = new Context({ master: "local[2]" });
  const { path, close } = await latency.prepare();
  const delaysMs = [];
  for (let round = 0; round < warmUps + runs; round++) {
    const { figures } = await latency.millrace(sc, path, INTERVAL_MS);
    if (round >= warmUps) delaysMs.push(...figures.batchDelaysMs);
  }
  close();
  await sc.stop();
  const [median, p99] = [percentile(delaysMs, 50), percentile(delaysMs, 99)];
  const note = `${delaysMs.length} batches ended ${median} ms after their tick at the median, and ${p99} ms at p99`;
  return [{ peer: `the interval of ${INTERVAL_MS} ms`, ratio: INTERVAL_MS / p99, target: 1, note }];
}
