import { Context } from "millrace";
import { testStream } from "millrace/testing";
import { z } from "zod";
import { medianTimes } from "../support/race.mjs";

export const name = "module-schema";

const RECORDS = 3_000_000;

const Order = z.object({ id: z.string(), total: z.coerce.number() });

const rowOf = (n) => ({ id: `order${n & 1023}`, total: String(n & 255) });

export async function run(scale, rounds) {
  const count = RECORDS * scale;
  const sc = new Context({ master: "local[1]", logLevel: "error" });
  const sums = new Set();
  const inLoop = () => {
    let sum = 0;
    for (let n = 0; n < count; n++) sum += Order.parse(rowOf(n)).total;
    sums.add(sum);
  };
  const rows = sc.range(0, count, 1, 1).map(rowOf);
  const inJob = async () => sums.add(await rows.map((row) => Order.parse(row).total).sum());
  const totalsOf = (input) =>
    input
      .transform(() => rows)
      .tryMap((row) => Order.parse(row))
      .map(({ total }) => total)
      .reduce((a, b) => a + b);
  const stream = testStream([], totalsOf, { context: sc });
  const inBatch = async () => {
    await stream.advance("1s");
    sums.add(stream.batches.at(-1)[0]);
  };
  const [loopMs, ...workerMs] = await medianTimes([inLoop, inJob, inBatch], rounds);
  await stream.stop();
  await sc.stop();
  if (sums.size !== 1) throw new Error(`The sums differ: ${[...sums].join(", ")}.`);
  const nanoseconds = (ms) => ((ms * 1e6) / count).toFixed(0);
  return ["a job's map", "a stream's tryMap"].map((step, index) => ({
    peer: `plain loop, for ${step}`,
    ratio: loopMs / workerMs[index],
    target: 1 / 1.2,
    note: `a zod schema takes ${nanoseconds(workerMs[index])} ns a record in ${step}, against ${nanoseconds(loopMs)} in a plain loop`,
  }));
}
