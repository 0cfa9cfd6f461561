// What `withOrigin` adds to a job. Each side does the same work, but one keys its totals by each record's file.
import { basename } from "node:path";
import { Context, StreamingContext } from "millrace";
import { englishText } from "../support/inputs.mjs";
import { orderFiles } from "../support/orders.mjs";
import { medianTimes } from "../support/race.mjs";

export const name = "origin-cost";

const withOrigin = true;
const schema = { price: "number" };
const add = (a, b) => a + b;

const paidOf = (orders, file) =>
  orders.filter((order) => order.status === "paid").map((order) => [file, Math.round(order.price)]);
const paidByFileOf = (orders) =>
  orders
    .filter(({ value }) => value.status === "paid")
    .map(({ value, origin }) => [origin.name, Math.round(value.price)]);
const isWhole = (record) => Object.isExtensible(record);
const totalOf = (pairs) => pairs.reduceByKey(add).values().sum();

async function streamTotal(sc, pairsOf) {
  const ssc = new StreamingContext(sc);
  let total = 0;
  pairsOf(ssc).foreachRDD(async (pairs) => (total += await totalOf(pairs)));
  await ssc.runOnce();
  return total;
}

/** For each job: its input, and its pairs without and with origins. */
const JOBS = {
  "word count": {
    prepare: (scale) => englishText(100e6 * scale),
    plain: (sc, path) =>
      sc
        .textFile(path)
        .flatMap((line) => line.toLowerCase().split(/[^a-z]+/))
        .map((word) => [word, 1]),
    wrapped: (sc, path) =>
      sc
        .textFile(path, { withOrigin })
        .flatMap(({ value }) => value.toLowerCase().split(/[^a-z]+/))
        .map((word) => [word, 1]),
  },
  grep: {
    prepare: (scale) => englishText(500e6 * scale),
    plain: (sc, path, file) =>
      sc
        .textFile(path)
        .filter((line) => line.includes("Jerusalem"))
        .map(() => [file, 1]),
    wrapped: (sc, path) =>
      sc
        .textFile(path, { withOrigin })
        .filter(({ value }) => value.includes("Jerusalem"))
        .map(({ origin }) => [origin.name, 1]),
  },
  "fields of lines": {
    prepare: (scale) => englishText(200e6 * scale),
    plain: (sc, path, file) => sc.textFile(path).map((line) => [file, Number(line.split("|")[1])]),
    wrapped: (sc, path) =>
      sc.textFile(path, { withOrigin }).map(({ value, origin }) => [origin.name, Number(value.split("|")[1])]),
  },
  "fields of lines, with offsets": {
    prepare: (scale) => englishText(200e6 * scale),
    plain: (sc, path) => sc.textFile(path).map((line) => [line.length % 64, Number(line.split("|")[1])]),
    wrapped: (sc, path) =>
      sc.textFile(path, { withOrigin }).map(({ value, origin }) => [origin.offset % 64, Number(value.split("|")[1])]),
  },
  CSV: {
    prepare: (scale) => orderFiles("csv", scale / 10),
    plain: (sc, path, file) => paidOf(sc.csvFile(path, { schema }), file),
    wrapped: (sc, path) => paidByFileOf(sc.csvFile(path, { schema, withOrigin })),
  },
  "CSV, with whole records": {
    prepare: (scale) => orderFiles("csv", scale / 10),
    // No rewrite sees into a built-in function, so each record has an origin of its own.
    plain: (sc, path, file) => paidOf(sc.csvFile(path, { schema }).filter(isWhole), file),
    wrapped: (sc, path) => paidByFileOf(sc.csvFile(path, { schema, withOrigin }).filter(isWhole)),
  },
  "a stream of CSV": {
    prepare: (scale) => orderFiles("csv", scale / 10),
    isStream: true,
    plain: (ssc, path, file) => paidOf(ssc.csvFileStream(path, { schema }), file),
    wrapped: (ssc, path) => paidByFileOf(ssc.csvFileStream(path, { schema, withOrigin })),
  },
  JSON: {
    prepare: (scale) => orderFiles("json", scale / 10),
    plain: (sc, path, file) => paidOf(sc.jsonFile(path), file),
    wrapped: (sc, path) => paidByFileOf(sc.jsonFile(path, { withOrigin })),
  },
};

export async function run(scale, rounds) {
  const rows = [];
  for (const [job, { prepare, plain, wrapped, isStream }] of Object.entries(JOBS)) {
    const { path } = await prepare(scale);
    // Each side has its own workers, so that V8 does not compile the readers for both.
    const contexts = [plain, wrapped].map(() => new Context({ master: "local[2]" }));
    const totals = new Set();
    const sides = [plain, wrapped].map((pairsOf, side) => async () => {
      const pairsIn = (context) => pairsOf(context, path, basename(path));
      totals.add(await (isStream ? streamTotal(contexts[side], pairsIn) : totalOf(pairsIn(contexts[side]))));
    });
    const [withoutMs, withMs] = await medianTimes(sides, rounds);
    for (const context of contexts) await context.stop();
    if (totals.size !== 1) throw new Error(`withOrigin changed the total of ${job}: ${[...totals].join(", ")}.`);
    const note = `${job} takes ${withMs.toFixed(0)} ms with origins, and ${withoutMs.toFixed(0)} without`;
    rows.push({ peer: `no origins, for ${job}`, ratio: withoutMs / withMs, target: 1 / 1.15, note });
  }
  return rows;
}
