import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, describe, expect, jest, test } from "@jest/globals";
import { Decimal } from "decimal.js";
import { DateTime, Duration } from "luxon";
import { Temporal } from "temporal-polyfill";
import { jsonText } from "../../src/formats/record-text.js";
import { CheckpointView } from "../../src/streaming/checkpoint/view.js";
import { copyState } from "../../src/streaming/stored-state/copy.js";
import { readState } from "../../src/streaming/stored-state/entries.js";
import { storedSteps } from "../../src/streaming/stored-state/steps.js";
import { valueTypeOf } from "../../src/support/value-types/index.js";
import { textOfState } from "../../src/support/value-types/state-text.js";
import { hashPartitionOf } from "../../src/task/keys/partition.js";
import { standInText, storedEntries } from "../../src/task/state/stored-entries.js";
import { projectRoot, tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { gather, sc, scriptedSource, sorted, streamIn } from "./support.js";

afterEach(() => jest.restoreAllMocks());

/** Starts a stream whose batches are `script`. `build` gives its stateful streams. */
async function running(script, build) {
  const checkpoint = join(tempDir(), "state");
  const stream = streamIn(tempDir(), { checkpoint });
  const batches = [build(stream.ssc.sourceStream(scriptedSource(sc, script)))].flat().map(gather);
  await stream.ssc.start();
  return { ...stream, checkpoint, batches };
}

async function checkpointOf(script, build) {
  const { checkpoint, advance } = await running(script, build);
  await advance(1000 * script.length);
  return checkpoint;
}

const requestFor = (checkpoint, step?) => ({ checkpoint, step, into: join(tempDir(), "copy") });
const entriesOf = async (checkpoint, step?, key?) => [...(await readState(requestFor(checkpoint, step), key)).entries];
const jsonOf = async (...args) => sorted(JSON.parse(jsonText(await entriesOf(...args))));
const keepLatest = (pairs, options = {}) =>
  pairs.mapWithState(
    (_, value, state) => void (value === null || state.isTimingOut() ? state.remove() : state.update(value)),
    4,
    options,
  );
const pairs = (object) => Object.entries(object);
const stored = (path) => join(projectRoot, "test/streaming/stored", path, "state");

class Account {
  #pin;
  constructor(total, pin) {
    this.total = total;
    this.#pin = pin;
  }
  get pin() {
    return this.#pin;
  }
}
class UserId {
  constructor(public id) {}
}
class OrderId {
  constructor(public id) {}
}

describe("the entries of a step", () => {
  test("are each key's latest value, without the keys that were removed or have timed out", async () => {
    const script = [pairs({ a: 1, b: 1, idle: 1 }), pairs({ a: 2, b: 2 }), pairs({ b: null, c: 3 }), pairs({ a: 4 })];
    const checkpoint = await checkpointOf(script, (input) => keepLatest(input, { timeout: "2s" }));
    expect(await jsonOf(checkpoint)).toEqual([
      { key: "a", value: 4 },
      { key: "c", value: 3 },
    ]);
    expect([await jsonOf(checkpoint, undefined, "b"), await jsonOf(checkpoint, undefined, "idle")]).toEqual([[], []]);
  });

  sweep("equal the stream's own snapshot after each batch, in any number of passes", async () => {
    let seed = 7;
    const random = (below) => (seed = (seed * 48_271) % 2_147_483_647) % below;
    const batch = () => Array.from({ length: 150 }, () => [[random(20), `${random(20)}`], random(4) || null]);
    const { checkpoint, advance, batches } = await running(Array.from({ length: 25 }, batch), (input) =>
      keepLatest(input).stateSnapshots(),
    );
    for (let count = 0; count < 25; count++) {
      await advance(1000);
      const { layout, partitions } = await copyState(requestFor(checkpoint));
      const entries = partitions.flatMap((blocks) => [...storedEntries(layout, blocks, { maxKeysInPass: 40 })]);
      expect(sorted(entries.map(({ key, value }) => [key, value]))).toEqual(batches[0].at(-1)[1]);
      expect(sorted(await sc.checkpointState(checkpoint).collect())).toEqual(batches[0].at(-1)[1]);
    }
  });

  sweep("are open windows for event time, and the records of each pane for other windows", async () => {
    const checkpoint = await checkpointOf([pairs({ a: 10 }), pairs({ a: 15, b: 500 })], (input) => [
      input.eventTimeWindows({ time: (time) => time, gap: 100, delay: "1h", name: "sessions" }).count(),
      input.eventTimeWindows({ time: (time) => time, size: 1000, delay: "1h", name: "fixed" }).group(),
      input.reduceByKeyAndWindow((a, b) => a + b, "5s", { name: "sums" }),
      input.window("5s", { name: "recent" }),
    ]);
    expect(await jsonOf(checkpoint, "sessions", "a")).toEqual([
      { key: "a", value: [{ start: 10, end: 115, value: 2 }] },
    ]);
    expect(await jsonOf(checkpoint, "fixed", "b")).toEqual([
      { key: "b", value: [{ start: 0, end: 1000, value: [500] }] },
    ]);
    expect(await jsonOf(checkpoint, "sums", "a")).toEqual([
      { key: "a", value: 10, pane: 1000 },
      { key: "a", value: 15, pane: 2000 },
    ]);
    expect(await jsonOf(checkpoint, "recent", "1000")).toEqual([{ key: 1000, value: ["a", 10] }]);
    await expect(entriesOf(checkpoint, "sum")).rejects.toThrow(/no step "sum". Did you mean "sums"\? Its steps are "/);
    await expect(entriesOf(checkpoint)).rejects.toThrow(/several steps.*"recent"/);
  });

  sweep("show any value without its class, and tell apart keys that print alike", async () => {
    const ring = Object.assign(new UserId(1), { account: new Account(1, 2), price: new Decimal("0.10") });
    ring.next = ring;
    const values = {
      account: new Account(2n ** 70n, new Date(0)),
      collections: [new Map([[1, new Set(["x"])]]), Buffer.from("hi"), NaN],
      hidden: { [Symbol("count")]: 3, pattern: /a+/g, url: new URL("http://a/b"), twice: function twice() {} },
      error: Object.assign(new RangeError("far"), { stack: "" }),
      empty: new (class Empty {})(),
    };
    const script = [pairs(values), [["ring", ring]], [[new UserId(1), "user"]], [[new OrderId(1), "order"]]];
    const checkpoint = await checkpointOf(script, (input) =>
      input.mapWithState((_, value, state) => state.update(value), 1),
    );
    const entries = await entriesOf(checkpoint);
    expect(entries.map(({ key, value }) => `${standInText(key)} ${jsonText(value)}`).sort()).toEqual([
      `'account' {"total":1180591620717411303424,"#pin":"1970-01-01T00:00:00.000Z"}`,
      `'collections' [[[1,["x"]]],"aGk=","NaN"]`,
      `'empty' {}`,
      `'error' {"name":"RangeError","stack":"","message":"far"}`,
      `'hidden' {"pattern":"/a+/g","url":"http://a/b","twice":"[Function twice]","[Symbol(count)]":3}`,
      `'ring' {"id":1,"account":{"total":1,"#pin":2},"price":"0.1","next":"[Circular]"}`,
      `OrderId { id: 1 } "order"`,
      `UserId { id: 1 } "user"`,
    ]);
  });

  test.each(["1", "2", "values/2", "values/3"])("are read from the stored checkpoint %s", async (path) => {
    const steps = storedSteps((await CheckpointView.open(stored(path))).summary);
    expect(steps.length).toBeGreaterThan(1);
    for (const { name, entries } of steps) expect(await jsonOf(stored(path), name)).toHaveLength(entries);
  });

  test("have the text of each value type, though its package is not there", async () => {
    const [{ key }] = await jsonOf(stored("values/3"), "updateStateByKey");
    expect(key).toEqual([
      ...["2024-12-31T15:00:00Z[Asia/Tokyo]", "2024-12-31T15:00:00Z", "2025-01-01T00:00:00", "00:00:00", "P7D"],
      ...["2025-01-01", "2025-01", "01-01", "-0.5", "0.33333", "2025-01-01T00:00:00.000+01:00[Europe/Paris]"],
      ...["Invalid: lost", "PT5M", `${key[10]}/2025-01-01T00:00:01.000+01:00[Europe/Paris]`],
    ]);
    expect(await jsonOf(stored("values/3"), "updateStateByKey", JSON.stringify(key))).toEqual([{ key, value: 1 }]);
    for (const value of [
      Temporal.Instant.fromEpochNanoseconds(-1n),
      Temporal.Duration.from("-P1Y2M3W4DT5H6M7.00000008S"),
      Temporal.Duration.from("PT0S"),
      Duration.fromObject({ hours: 1.5, milliseconds: 1500 }),
      DateTime.fromMillis(5, { zone: "UTC-3:30" }),
      DateTime.fromMillis(5, { zone: "utc" }),
    ]) {
      const type = valueTypeOf(value);
      expect(textOfState(type.stateOf(value))).toBe(type.textOf(value));
    }
  });
});

describe("a search for a key", () => {
  sweep("finds a key of any type by its JSON", async () => {
    const keys = [42, "42", "007", 1.5, 2n ** 64n, 7n, true, null, "", ["de", 7], { b: 1, a: [new Date(0)] }];
    keys.push(new Date(5), new Decimal("2.50"), new UserId(3), Buffer.from("abc"), "[not json");
    const checkpoint = await checkpointOf([keys.map((key, at) => [key, at])], (input) =>
      input.updateStateByKey((values, old) => values[0] ?? old, 16).values(),
    );
    const found = async (text) => (await jsonOf(checkpoint, undefined, text)).map(({ value }) => value).sort();
    const texts = ["007", "1.5", "18446744073709551616", "7", "true", "null", "", '["de", 7]'];
    texts.push(
      '{"a":["1970-01-01T00:00:00.000Z"],"b":1}',
      "1970-01-01T00:00:00.005Z",
      "2.5",
      '{"id":3}',
      "YWJj",
      "[not json",
    );
    for (const [at, text] of texts.entries()) expect([text, await found(text)]).toEqual([text, [at + 2]]);
    expect([await found("42"), await found('"42"'), await found("18446744073709551617")]).toEqual([[0, 1], [1], []]);
  });

  test("reads only the key's partition, and a damaged block is an error that names its file", async () => {
    const checkpoint = await checkpointOf([pairs({ a: 1, b: 2, c: 3, d: 4 })], keepLatest);
    const [{ file, blocks }] = (await CheckpointView.open(checkpoint)).summary.steps[0].layers;
    const path = join(checkpoint, "steps", `${file}.records`);
    const bytes = readFileSync(path);
    bytes[blocks[hashPartitionOf("b", 4)].offset + 9] ^= 1;
    writeFileSync(path, bytes);
    expect(await jsonOf(checkpoint, undefined, "a")).toEqual([{ key: "a", value: 1 }]);
    await expect(entriesOf(checkpoint)).rejects.toThrow(`${path} is damaged: the bytes from`);
    rmSync(path);
    await expect(entriesOf(checkpoint)).rejects.toThrow(`${path} is damaged: it is missing`);
  });
});

describe("beside a running stream", () => {
  const counting = () =>
    running(Array(30).fill(pairs({ a: 1, b: 1, c: 1 })), (input) =>
      input.updateStateByKey((ones, total = 0) => total + ones.length),
    );

  /** Commits a batch just after each of the next reads of the journal. */
  function overtake(advance, times) {
    const { open } = CheckpointView;
    jest.spyOn(CheckpointView, "open").mockImplementation(async (path) => {
      const view = await open(path);
      if (times-- > 0) await advance(1000);
      return view;
    });
  }

  test("a reader whose files are deleted gets the whole of a later commit", async () => {
    const { checkpoint, advance } = await counting();
    await advance(1000);
    overtake(advance, 2);
    const { committedTimeMs, entries } = await readState(requestFor(checkpoint), undefined);
    await advance(1000);
    expect([committedTimeMs, [...entries].map(({ value }) => value)]).toEqual([3000, [3, 3, 3]]);
  });

  sweep("a reader that is always overtaken says so", async () => {
    const { checkpoint, advance } = await counting();
    await advance(1000);
    overtake(advance, Infinity);
    await expect(entriesOf(checkpoint)).rejects.toThrow("replaced its state 20 times");
  });

  test("every job on an RDD reads the commit that the first one did", async () => {
    const { checkpoint, advance } = await counting();
    await advance(2000);
    const totals = sc.checkpointState(checkpoint, { step: "updateStateByKey" });
    expect(await totals.values().sum()).toBe(6);
    await advance(2000);
    expect(sorted(await totals.collect())).toEqual(pairs({ a: 2, b: 2, c: 2 }));
  });
});

describe("checkpointState", () => {
  test("changes nothing in the checkpoint", async () => {
    const checkpoint = tempDir();
    cpSync(stored("1"), checkpoint, { recursive: true });
    const contents = () => [readdirSync(checkpoint, { recursive: true }), readFileSync(join(checkpoint, "journal"))];
    const before = contents();
    expect(await sc.checkpointState(checkpoint, { step: "updateStateByKey" }).count()).toBeGreaterThan(0);
    expect(contents()).toEqual(before);
  });

  test("names what is wrong with its arguments", async () => {
    expect(() => sc.checkpointState("state", { stepp: "a" })).toThrow('Did you mean "step"?');
    expect(() => sc.checkpointState("state", { classes: ["A"] })).toThrow("must be an array of classes");
    await expect(sc.checkpointState(tempDir()).count()).rejects.toThrow("There is no checkpoint at");
    await expect(sc.checkpointState(stored("1"), { step: "x" }).count()).rejects.toThrow("Its steps are");
  });
});
