import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "@jest/globals";
import { Context } from "millrace";
import { sqlStream } from "../../src/api/stream/sql.js";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { crashAfter, gather, recordsOf, sc, scriptedSource, sorted, streamIn } from "./support.js";

/** Runs one batch of records. With `crash`, a first run ends after that step, and a second repeats the batch. */
async function runBatch(records, build, { crash = undefined, context = sc, root = tempDir() } = {}) {
  const start = (options) => {
    const run = streamIn(root, { context, checkpoint: join(root, "state"), ...options });
    const source = { ...scriptedSource(context, [records]), read: () => context.parallelize(records, 1), stop() {} };
    build(run.ssc.sourceStream(source), join(root, "out", "b"));
    return run;
  };
  if (crash) await expect(start(crashAfter(crash)).ssc.runOnce()).rejects.toThrow("crash");
  const run = start({});
  await run.ssc.runOnce();
  return { ...run, out: join(root, "out", "b-1000") };
}

const spoil = (kind) => (id) => {
  if (id !== 2) return { id, note: "fine" };
  const record = { id, note: "fine" };
  if (kind === "extra") record.coupon = "SPRING";
  if (kind === "cycle") record.note = { left: record, right: record };
  if (kind === "type") record.id = "two";
  if (kind === "huge") record.id = 10n ** 40n;
  if (kind === "39 digits") record.id = 10n ** 38n;
  if (kind === "date") record.note = new Date(NaN);
  if (kind === "symbol") record.note = Symbol("s");
  if (kind === "function") record.note = () => 1;
  if (kind === "surrogate") record.note = "\ud800";
  if (kind === "deep") record.tree = JSON.parse(`${"[".repeat(40)}1${"]".repeat(40)}`);
  if (kind === "keys") record.note = new Map([1, 1n].map((key) => [key, "a"]));
  if (kind === "throws") record.note = { toJSON: () => JSON.parse("{") };
  return record;
};

const fields = [
  { name: "id", type: "long" },
  { name: "note", type: "string" },
];
const schema = { type: "record", name: "Order", fields };
const each = (save) => (stream, prefix) => stream.foreachRDD((rdd, time) => save(rdd, `${prefix}-${time}`));
const OUTPUTS = {
  saveAsTextFiles: ["json", ["cycle", "throws"], (stream, prefix) => stream.saveAsTextFiles(prefix)],
  saveAsJsonFiles: ["json", ["cycle", "throws"], (stream, prefix) => stream.saveAsJsonFiles(prefix)],
  saveAsCsvFiles: ["csv", ["extra", "cycle"], (stream, prefix) => stream.saveAsCsvFiles(prefix)],
  saveAsAvroFiles: [
    "avro",
    ["extra", "cycle", "type", "huge", "date"],
    (stream, prefix) => stream.saveAsAvroFiles(prefix, { schema }),
  ],
  saveAsParquetFiles: [
    "parquet",
    ["cycle", "type", "huge", "39 digits", "date", "symbol", "function", "surrogate", "keys", "deep"],
    (stream, prefix) => stream.saveAsParquetFiles(prefix),
  ],
  "rdd.saveAsCsvFile": ["csv", ["extra"], each((rdd, path) => rdd.saveAsCsvFile(path))],
  toDF: [
    "parquet",
    ["cycle", "type", "date", "symbol", "39 digits", "deep"],
    each(async (rdd, path) => {
      const frame = rdd.toDF();
      await frame.count();
      await frame.write.parquet(path);
    }),
  ],
  createDataFrame: [
    "json",
    ["extra", "type"],
    each((rdd, path) => sc.createDataFrame(rdd, "id INT, note STRING").write.mode("append").json(path)),
  ],
};

describe.each(Object.entries(OUTPUTS))("%s", (_, [format, kinds, save]) => {
  const cases = kinds.flatMap((kind) => [undefined, "written"].map((crash) => [kind, crash]));
  sweep.allButFirst([...cases, [kinds[0], "deadLettersWritten"]])(
    "sets aside one record: %s, crash after %s",
    async (kind, crash) => {
      const build = (stream, prefix) => save(stream.map(spoil(kind)), prefix);
      const { out, letters, completed } = await runBatch([1, 2, 3], build, { crash });
      const rows = await sc.read[format](out).collect();
      expect(sorted(rows.map(({ id }) => Number(id)))).toEqual([1, 3]);
      expect(letters()).toMatchObject([
        {
          origin: expect.stringContaining("poison.test.ts"),
          reason: expect.any(String),
          text: expect.stringMatching(/id/),
        },
      ]);
      expect(completed()[0].numBadRecords).toBe(1);
    },
  );
});

test("a first record that CSV refuses does not set the columns, and is not counted as written", async () => {
  const build = (stream, prefix) => stream.map(spoil("cycle")).saveAsCsvFiles(prefix);
  const { out, completed } = await runBatch([2, 3], build);
  expect(await sc.textFile(out).collect()).toEqual(["id,note", "3,fine"]);
  expect(completed()[0].numRecordsWritten).toBe(1);
});

test("an output that is tried again reports its bad record once", async () => {
  let tries = 0;
  const save = each(async (rdd, path) => {
    await rdd.saveAsCsvFile(path);
    if (++tries < 3) throw new Error("busy");
  });
  const { letters } = await runBatch([1, 2], (stream, prefix) => save(stream.map(spoil("extra")), prefix));
  expect([tries, letters().map(({ text }) => text)]).toEqual([3, ['{"id":2,"note":"fine","coupon":"SPRING"}']]);
});

test("tryMap can report a record that contains itself", async () => {
  const { letters } = await runBatch([2], (stream) => gather(stream.map(spoil("cycle")).tryMap(JSON.stringify)));
  expect(letters().map(({ text }) => text)).toEqual([expect.stringContaining("[Circular")]);
});

const HALF_PAIR = expect.stringContaining("half of a surrogate pair");

test("half of a surrogate pair in a JSON file is a dead letter of the stream command's schema", async () => {
  const origin = { name: "query", callSite: "here" };
  const build = (stream) =>
    gather(sqlStream(origin, stream, "SELECT * FROM batch", { schema: "tags ARRAY<STRING>" }, { values: "json" }));
  const { letters } = await runBatch([{ tags: ["a"] }, { tags: ["\ud800"] }], build);
  expect(letters()).toMatchObject([{ text: String.raw`{"tags":["\ud800"]}`, reason: HALF_PAIR }]);
});

test("a dead letter blames half of a surrogate pair, and not the type of its column", async () => {
  const build = (stream, prefix) => stream.saveAsParquetFiles(prefix);
  const { letters } = await runBatch([{ note: "a" }, { note: "\ud83d" }], build);
  expect(letters()).toMatchObject([{ reason: HALF_PAIR }]);
});

test("tuples of another length than toDF's names are padded, or set aside", async () => {
  const rows = [];
  const build = (stream) => stream.foreachRDD(async (rdd) => rows.push(...(await rdd.toDF("a", "b").collect())));
  const { letters } = await runBatch([["x"], ["y", 1, "more"], ["z", 2]], build);
  expect(rows).toEqual([
    { a: "x", b: null },
    { a: "z", b: 2 },
  ]);
  expect(letters().map(({ text }) => text)).toEqual(["(y,1,more)"]);
});

sweep.allButFirst(["parquet", "json"])("a value too long to partition %s by is a dead letter", async (format) => {
  const save = each((rdd, path) => rdd.toDF().write.partitionBy("shop")[format](path));
  const records = ["fern", "/".repeat(90)].map((shop) => ({ n: 1, shop }));
  const { out, letters } = await runBatch(records, save, { crash: "written" });
  expect(readdirSync(out).sort()).toEqual(["_SUCCESS", "shop=fern"]);
  expect(letters().map(({ reason }) => reason)).toEqual([expect.stringContaining("too long")]);
});

test("a query's date that JSON has no text for is a dead letter", async () => {
  const build = (stream, prefix) => stream.sql("SELECT CAST(value AS DATE) AS day FROM batch").saveAsJsonFiles(prefix);
  const { out, letters } = await runBatch(["2024-01-02", "280000-01-01"], build);
  expect(await sc.textFile(out).collect()).toEqual(['{"day":"2024-01-02"}']);
  expect(letters()).toHaveLength(1);
});

sweep.allButFirst([
  ["saveAsTable", (frame) => frame.write.mode("append").saveAsTable("orders")],
  ["insertInto", (frame) => frame.write.insertInto("orders")],
])("%s sets aside the rows that a table cannot hold, once", async (_, save) => {
  const context = new Context({ master: "local[1]", warehouse: tempDir() });
  try {
    await context.sql("CREATE TABLE orders (id INT, note STRING) USING parquet");
    const build = (stream) => stream.foreachRDD((rdd) => save(rdd.toDF()));
    const records = [{ id: 1, note: "a" }, { id: 2 ** 40 }, { id: 3, coupon: "x" }];
    const { letters } = await runBatch(records, build, { context, crash: "written" });
    await runBatch([{ id: 4 }], build, { context });
    expect(await context.sql("SELECT * FROM orders ORDER BY id").collect()).toEqual([
      { id: 1, note: "a" },
      { id: 4, note: null },
    ]);
    expect(letters().map(({ reason }) => reason)).toEqual([
      expect.stringContaining('"coupon", which is not a column of default.orders'),
      expect.stringContaining('"id" does not fit int'),
    ]);
  } finally {
    await context.stop();
  }
});

test("outside a batch such records are still errors", async () => {
  const spoilt = (kind) => sc.parallelize([1, 2], 1).map(spoil(kind));
  await expect(spoilt("extra").saveAsCsvFile(join(tempDir(), "out"))).rejects.toThrow('has the field "coupon"');
  await expect(spoilt("type").toDF().count()).rejects.toThrow('The field "id"');
});

describe("a nested field that no record has had is null", () => {
  const first = { kind: "ok", request: { id: 1, user: { id: 2 } }, items: [{ sku: "a" }], none: null };
  const full = {
    kind: "bad",
    request: { id: 1, ip: "x", user: { id: 2, home: { city: "x" } }, hops: [{ host: "x" }] },
    items: [{ sku: "a", size: { unit: "x" } }],
    none: [{ name: "x" }],
    error: { cause: { text: "x" } },
  };
  sweep.allButFirst([
    "request.ip AS v FROM batch",
    "lower(request['ip']) AS v FROM batch",
    "b.request.user.home.city AS v FROM batch b",
    "request.hops[1].host AS v FROM batch",
    "items[1].size.unit AS v FROM batch",
    "list_transform(items, lambda i: i.size.unit)[1] AS v FROM batch",
    "item.size.unit AS v FROM batch, unnest(items) t(item)",
    "hop.host AS v FROM batch LEFT JOIN unnest(request.hops) t(hop) ON true",
    "none[1].name AS v FROM batch",
    "error.cause.text AS v FROM batch",
    "r.ip AS v FROM (SELECT kind, request AS r FROM batch)",
  ])("%s", async (rest) => {
    const { ssc, events, letters } = streamIn(tempDir());
    const batches = gather(ssc.queueStream([[], [{}], [first], [], [full], [first]]).sql(`SELECT kind, ${rest}`));
    await ssc.runOnce();
    expect(recordsOf(batches).filter(({ kind }) => kind !== null)).toEqual([
      { kind: "ok", v: null },
      { kind: "bad", v: "x" },
      { kind: "ok", v: null },
    ]);
    expect(letters()).toEqual([]);
    expect(events.some(({ message }) => message?.includes("no record has had yet"))).toBe(true);
  });

  test("only in the struct that the query means, and a plain slip is an error", async () => {
    const { ssc, events } = streamIn(tempDir());
    const batches = gather(ssc.queueStream([[first]]).sql("SELECT request.user AS u, request.ip FROM batch"));
    await ssc.runOnce();
    expect(recordsOf(batches)).toEqual([{ u: { id: 2 }, ip: null }]);
    expect(events.filter(({ kind }) => kind === "warning")).toEqual([
      { kind: "warning", message: expect.stringContaining('"request.ip", which no record has had') },
    ]);
    const slip = runBatch([{ request: { fault: "x" } }], (stream) =>
      gather(stream.sql("SELECT request.falut FROM batch")),
    );
    await expect(slip).rejects.toThrow('Could not find key "falut"');
  });
});
