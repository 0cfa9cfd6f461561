// What a schema adds to each record's time. Every side also runs without it, since making rows and summing are not free.
import { Context } from "millrace";
import { testStream } from "millrace/testing";
import { z } from "zod";
import { medianTimes } from "../support/race.mjs";

export const name = "module-schema";

const RECORDS = 5_000_000;

const Order = z.object({ id: z.string(), total: z.coerce.number() });

const rowOf = (n) => ({ id: `order${n & 1023}`, total: String(n & 255) });

/** A loop for each, so that V8 compiles them apart, as it does the steps. */
const LOOPS = [
  (count) => {
    let sum = 0;
    for (let n = 0; n < count; n++) sum += Order.parse(rowOf(n)).total;
    return sum;
  },
  (count) => {
    let sum = 0;
    for (let n = 0; n < count; n++) sum += Number(rowOf(n).total);
    return sum;
  },
];
const STEPS = [(row) => Order.parse(row).total, (row) => Number(row.total)];

export async function run(scale, rounds) {
  const count = RECORDS * scale;
  const sc = new Context({ master: "local[1]", logLevel: "error" });
  const rows = sc.range(0, count, 1, 1).map(rowOf);
  const streams = STEPS.map((step) => {
    const totalsOf = (input) => input.transform(() => rows).tryMap(step);
    return testStream([], (input) => totalsOf(input).reduce((a, b) => a + b), { context: sc });
  });
  const sums = new Set();
  const jobs = [
    ...LOOPS.map((loop) => () => loop(count)),
    ...STEPS.map((step) => () => rows.map(step).sum()),
    ...streams.map((stream) => () => stream.advance("1s").then(() => stream.batches.at(-1)[0])),
  ].map((job) => async () => sums.add(await job()));
  const times = (await medianTimes(jobs, rounds)).map((ms) => (ms * 1e6) / count);
  for (const stream of streams) await stream.stop();
  await sc.stop();
  if (sums.size !== 1) throw new Error(`The sums differ: ${[...sums].join(", ")}.`);

  const [loop, ...onWorker] = [0, 2, 4].map((at) => ({ whole: times[at], added: times[at] - times[at + 1] }));
  const describe = ({ whole, added }) => `${added.toFixed(0)} ns of ${whole.toFixed(0)}`;
  return ["a job's map", "a stream's tryMap"].map((step, index) => ({
    peer: `plain loop, for ${step}`,
    ratio: loop.added / onWorker[index].added,
    target: 1 / 1.2,
    note: `in ${step}, a zod schema takes ${describe(onWorker[index])} a record, against ${describe(loop)} in a plain loop`,
  }));
}
