// JSON parsed by shape, on real workers.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { type Context, StreamingContext } from "../../src/index.js";
import { ownContext } from "../engine/harness.js";
import { tempDir } from "../support/files.js";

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
