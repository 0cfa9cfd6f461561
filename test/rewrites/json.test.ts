// JSON parsed by shape, on real workers.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { type Context, StreamingContext } from "../../src/index.js";
import { requiredTextOf } from "../../src/rewrites/filter-first.js";
import { seededRandom } from "../../src/task/random.js";
import { ownContext } from "../engine/harness.js";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";

const lineAt = (id: number) => `{"id": ${id}, "big": 9007199254740993, "note": "${"Zoë ".repeat(30)}"}\r\n`;
const IDS = Array.from({ length: 500 }, (_, id) => id);
const directory = tempDir();
const path = join(directory, "orders.jsonl");
writeFileSync(path, IDS.map(lineAt).join(""));

/** Whether the last record lacked its note. A getter sees that, where the analysis of functions cannot. */
async function withSpy(sc: Context, run: () => Promise<void>) {
  const onWorker = (fn: () => unknown) => sc.range(0, 1, 1, 1).map(fn).first();
  await onWorker(() => {
    const store = globalThis as { lackedNote?: boolean };
    const get = function (this: object) {
      store.lackedNote = !("note" in this);
    };
    return void Object.defineProperty(Object.prototype, "spy", { get, configurable: true });
  });
  await run();
  return onWorker(() => (globalThis as { lackedNote?: boolean }).lackedNote);
}

test.each([true, false])("with optimize %s, each way to read JSON gives the same", async (optimize) => {
  const sc = ownContext({ master: "local[1]", optimize });
  const pick = (order) => [order.id, order.big, order.spy];
  const expected = (big: unknown) => IDS.map((id) => [id, big, undefined]);
  const readers = [
    async () => expect(await sc.jsonFile(path).map(pick).collect()).toEqual(expected(9007199254740993n)),
    async () => {
      const orders = sc.textFile(path).map((line) => JSON.parse(line));
      expect(await orders.map(pick).collect()).toEqual(expected(2 ** 53));
    },
    async () => expect(await sc.textFile(path).map(JSON.parse).map(pick).collect()).toEqual(expected(2 ** 53)),
    async () => {
      const ssc = new StreamingContext(sc);
      const picked: unknown[] = [];
      const orders = ssc.jsonFileStream(directory);
      orders.map(pick).foreachRDD(async (batch) => void picked.push(...(await batch.collect())));
      await ssc.runOnce();
      expect(picked).toEqual(expected(9007199254740993n));
    },
  ];
  for (const read of readers) expect(await withSpy(sc, read)).toBe(optimize);
});

test("only a map that is nothing but the standard JSON.parse is rewritten", () => {
  const lines = ownContext({ master: "local[1]" }).textFile(path);
  const isRewritten = (fn) =>
    lines
      .map(fn)
      .map((order) => order.id)
      .toDebugString()
      .includes("[parses only id]");
  const hiding = (JSON) => (line) => JSON.parse(line);
  const same = [
    (line) => JSON.parse(line),
    function (line) {
      const order = JSON.parse(line);
      return order;
    },
  ];
  const others = [
    (line) => JSON.parse(line, (_, value) => value),
    (line) => JSON.parse(line).order,
    (line) => JSON.parse(line.slice(1)),
    (line) => (console.log(line), JSON.parse(line)),
    (line) => {
      if (line === "{}") return { id: 0 };
      return JSON.parse(line);
    },
    (JSON) => JSON.parse(JSON),
    hiding({ parse: Number }),
  ];
  expect(same.filter((fn) => !isRewritten(fn))).toEqual([]);
  expect(others.filter(isRewritten)).toEqual([]);
  expect(lines.map(same[0]).toDebugString()).not.toContain("parses");
});

test("only a filter that begins by comparing a field with a text lets the reader leave strings unmade", () => {
  const wanted = "view";
  const found = [
    (r) => r.type === "view",
    (r) => wanted === r["type"] && r.n > 1 && r.user,
    function (r) {
      return r.type === `view`;
    },
  ];
  expect(found.map((fn) => requiredTextOf(fn))).toEqual(found.map(() => ({ field: "type", text: "view" })));
  const others = [
    (r) => r.type === "view" || r.user,
    (r) => r.user.length && r.type === "view",
    (r) => r.type !== "view",
    (r) => r.a.type === "view",
    (r) => r.type === r.user,
    (r) => r.type === 5,
    async (r) => r.type === "view",
    (r) => {
      if (r.user) return true;
      return r.type === "view";
    },
  ];
  expect(others.map((fn) => requiredTextOf(fn))).toEqual(others.map(() => undefined));
});

sweep.scaled("a filter on a field passes the same records, whole", { quick: 1, full: 20 }, async (runs) => {
  const contexts = [true, false].map((optimize) => ownContext({ master: "local[1]", optimize }));
  const values = ['"view"', '"view"', '"click"', '"vi\\u0065w"', '"Zoë"', '""', "null", "5", '["view"]', '{"a":"b"}'];
  for (let seed = 0; seed < runs; seed++) {
    const random = seededRandom(seed, 0);
    const pick = (items) => items[Math.floor(random() * items.length)];
    // Keys are missing, repeated and reordered.
    const line = () =>
      `{${Array.from({ length: pick([1, 3, 5]) }, () => `"${pick(["type", "user", "page", "n"])}":${pick(values)}`)}}\n`;
    const file = join(tempDir(), "events.jsonl");
    writeFileSync(file, Array.from({ length: 2000 }, line).join(""));
    const [fast, plain] = await Promise.all(
      contexts.map((sc) => {
        const events = sc.jsonFile(file);
        const views = events.filter((event) => event.type === "view" && event.page !== "click");
        const rowsOf = (rdd) => rdd.map((event) => [event.type, event.user, event.page]).collect();
        return Promise.all([rowsOf(views), rowsOf(views.union(events))]);
      }),
    );
    expect(fast).toEqual(plain);
    expect(plain[0].length).toBeGreaterThan(100);
  }
});
