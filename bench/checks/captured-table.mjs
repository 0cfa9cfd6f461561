import { Context } from "millrace";
import { testStream } from "millrace/testing";
import { medianTimes } from "../support/race.mjs";

export const name = "captured-table";

const ENTRIES = 500_000;
const LOOKUPS = 1000;
const BATCHES_IN_A_RUN = 3;

/** For each kind of table: how to make it from entries, a function that looks up a key's number, and the target. */
const KINDS = {
  Map: [(entries) => new Map(entries), (table) => (n) => table.get(`user${n}`), 10],
  Set: [(entries) => new Set(entries.map(([key]) => key)), (table) => (n) => (table.has(`user${n}`) ? n : 0), 10],
  array: [(entries) => entries.map(([key]) => key), (table) => (n) => Number(table[n].slice(4)), 5],
  object: [Object.fromEntries, (table) => (n) => table[`user${n}`], null],
  "frozen object": [(entries) => Object.freeze(Object.fromEntries(entries)), (table) => (n) => table[`user${n}`], 10],
};

export async function run(scale, rounds) {
  const entries = Array.from({ length: ENTRIES * scale }, (_, n) => [`user${n}`, n]);
  const numbers = Array.from({ length: LOOKUPS }, (_, n) => n);
  const contexts = [false, true].map((optimize) => new Context({ master: "local[2]", logLevel: "error", optimize }));
  const rows = [];
  for (const [kind, [make, lookupIn, target]] of Object.entries(KINDS)) {
    const lookUp = lookupIn(make(entries));
    const streams = contexts.map((context) => testStream([], (keys) => keys.map(lookUp), { context }));
    const jobs = streams.map((stream) => () => {
      for (let batch = 0; batch < BATCHES_IN_A_RUN; batch++) stream.send(numbers);
      return stream.advance(BATCHES_IN_A_RUN * 1000);
    });
    const [copiedMs, reusedMs] = (await medianTimes(jobs, rounds)).map((ms) => ms / BATCHES_IN_A_RUN);
    for (const stream of streams) {
      if (stream.batches.some((batch) => batch.join() !== numbers.join()))
        throw new Error(`A ${kind} gave wrong results.`);
      await stream.stop();
    }
    const note = `a batch that captures ${entries.length} entries takes ${reusedMs.toFixed(0)} ms, against ${copiedMs.toFixed(0)}`;
    rows.push({ peer: `${kind}, copied`, ratio: copiedMs / reusedMs, target, note });
  }
  for (const context of contexts) await context.stop();
  return rows;
}
