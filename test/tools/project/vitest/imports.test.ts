// Vitest rewrites every import, so each kind of import is used in a step here.
import path, { basename } from "node:path";
import * as os from "node:os";
import Decimal from "decimal.js";
import _, { chunk } from "lodash";
import * as lodash from "lodash";
import { DateTime } from "luxon";
import * as v from "valibot";
import { afterAll, afterEach, expect, test, vi } from "vitest";
import { z } from "zod";
import { Context } from "millrace";
import { testStream } from "millrace/testing";
import answer, * as helpers from "./helpers.js";
import { fail, Level, Point, server, shout } from "./helpers";
import * as pure from "./pure.js";

const sc = new Context({ master: "local[1]" });
afterAll(() => sc.stop());
afterEach(() => void vi.useRealTimers());

const onWorker = <T>(step: () => T | Promise<T>) =>
  sc
    .parallelize([0], 1)
    .mapAsync(async () => step())
    .first();

test("node: modules", async () => {
  expect(await onWorker(() => [basename("a/b"), path.extname("a.js"), os.EOL])).toEqual(["b", ".js", "\n"]);
});

test("a CommonJS package", async () => {
  const results = await onWorker(() => [_.sum([1, 2]), chunk([1, 2], 1), lodash.max([1, 5]), _([3]).head()]);
  expect(results).toEqual([3, [[1], [2]], 5, 3]);
});

test("packages of ES modules", async () => {
  const results = await onWorker(() => [
    z.coerce.number().parse("3"),
    v.parse(v.string(), "a"),
    DateTime.utc(2024, 2, 28).plus({ days: 1 }).toISODate(),
    new Decimal("0.1").plus("0.2").toString(),
  ]);
  expect(results).toEqual([3, "a", "2024-02-29", "0.3"]);
});

test("the user's modules, without the exports that are not used", async () => {
  expect(await onWorker(() => [shout("a/b"), helpers.suffix, answer, Level.High])).toEqual(["B!", "!", 42, 10]);
});

test("a namespace that is used whole", async () => {
  const [ours, theirs, builtIn] = ["double", "max", "EOL"] as const;
  const results = await onWorker(() => [pure[ours](2), Object.keys(pure), lodash[theirs]([1, 2]), os[builtIn]]);
  expect(results).toEqual([4, ["double", "triple"], 2, "\n"]);
});

test("a namespace from import()", async () => {
  const [url, { default: same }] = [await import("node:url"), await import("lodash")];
  expect(await onWorker(() => [url.pathToFileURL("/a").href, same.min([2, 1])])).toEqual(["file:///a", 1]);
});

test("classes", async () => {
  class Pixel extends Point {}
  const pixel = await onWorker(() => new Pixel(3));
  expect(pixel).toBeInstanceOf(Pixel);
  expect(await onWorker(() => pixel.name())).toBe("3");
});

test("import() and import.meta in a step", async () => {
  const results = await onWorker(async () => [
    (await import("node:path")).sep,
    (await import("lodash")).default.sum([1, 2]),
    (await import("./pure.js")).double(2),
    (await import("./pure")).triple(2),
    import.meta.url,
    import.meta.env.MODE,
    __dirname,
  ]);
  expect(results).toEqual(["/", 3, 4, 6, import.meta.url, "test", __dirname]);
});

test("an error has the file and line of the step and of the throw", async () => {
  const failed = sc.parallelize([1], 1).map(() => fail());
  const error = await failed.collect().catch((thrown) => thrown);
  expect(error.message).toContain("map at imports.test.ts:82");
  expect(error.stack + error.cause.stack).toMatch(/helpers\.ts:23:9[^]*imports\.test\.ts:82:/);
});

test("an export that cannot travel is refused", async () => {
  await expect(onWorker(() => server.listening)).rejects.toThrow(/server`.*it is a server/);
});

test("a stream with a window, state and a shuffle", async () => {
  const run = testStream([["a/x", "b/x"], ["c/x"]], (paths) =>
    paths
      .map((each): [string, number] => [basename(each), 1])
      .reduceByKeyAndWindow((a, b) => _.add(a, b), "2s")
      .updateStateByKey((counts, total: number = 0) => total + _.sum(counts)),
  );
  await run.advance("2s");
  await run.stop();
  expect(run.batches.slice(0, 2)).toEqual([[["x", 2]], [["x", 5]]]);
});

test("fake timers", async () => {
  vi.useFakeTimers({ now: 5000 });
  const since = new Date();
  const run = testStream([[new Date(4000), new Date(6000)]], (dates) => dates.filter((date) => date > since));
  await run.advance("1s");
  await run.stop();
  expect(run.batches[0]).toEqual([new Date(6000)]);
  expect(await onWorker(() => since.getTime())).toBe(5000);
});

test("sorts, joins and SQL", async () => {
  const pairs = sc.parallelize([3, 1, 2], 2).keyBy((n) => _.clamp(n, 2));
  expect(await pairs.join(pairs).values().map(_.sum).sortBy(_.identity).collect()).toEqual([2, 4, 5, 5, 6]);
  const frame = sc.createDataFrame(sc.parallelize([1, 2]).map((n) => ({ n: _.add(n, 1) })));
  expect(await frame.rdd.map((row) => pure.double(row.n)).sum()).toBe(10);
});
