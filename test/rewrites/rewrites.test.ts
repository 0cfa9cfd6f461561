import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import { Context } from "../../dist/src/index.js";
import { testStream } from "../../dist/src/testing/index.js";
import { outputLines, tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { generatedFunctions, records } from "./generated-functions.js";

const sc = new Context({ master: "local[1]", logLevel: "error" });
const plain = new Context({ master: "local[1]", logLevel: "error", optimize: false });
afterAll(() => Promise.all([sc.stop(), plain.stop()]));

const folder = join(tempDir(), "in");
mkdirSync(folder);
const lines = records(300).map((record) => JSON.stringify(record));
writeFileSync(join(folder, "a.json"), lines.join("\n"));

/** What a call of `see` was given, though the analysis cannot tell: the sloppy `Function.arguments` shows it. */
const spy = new Function(`
  const seen = (fn) => fn.caller.arguments;
  function see() { return seen(see)[0]; }
  return {
    keys: function (record) { return [record.a, Object.keys(see()).join()]; },
    isAgain: function (record) { const real = see(); const was = real.mark === true; real.mark = true; return was && record.a >= 0; },
  };`)();

const outcomeOf = (job: Promise<unknown>) => job.catch((error) => error.message.split("\n")[0]);

describe("a reader", () => {
  test("makes only the fields that each job reads, and says so", async () => {
    const keysIn = async (context: Context) => {
      const rdd = context.jsonFile(folder, 1).filter(({ b }) => b === "b200");
      const keys = rdd.map(spy.keys);
      expect(await rdd.collect()).toEqual([JSON.parse(lines[200])]);
      return [(await keys.collect())[0][1], /\[(reads .*)\]/.exec(keys.toDebugString())?.[1]];
    };
    expect(await keysIn(sc)).toEqual(["a,b", "reads only a, b"]);
    expect(await keysIn(plain)).toEqual(["a,b,é x,o,list,unread", undefined]);
  });

  test("in a stream makes each output's fields, and every field for a dead letter", async () => {
    const [seen, deadLetters] = [[], tempDir()];
    const stream = testStream(
      [],
      (_, ssc) => {
        const last = ssc.jsonFileStream(folder, { settle: 0 }).filter(({ b }) => b === "b200");
        last.map(spy.keys).foreachRDD(async (rdd) => seen.push(...(await rdd.collect())));
        return last.tryMap(({ missing }) => missing.a);
      },
      { context: sc, batchInterval: 1000, deadLetters },
    );
    await stream.advance(2000);
    await stream.stop();
    expect(seen).toEqual([[2, "a,b"]]);
    const letters = outputLines(join(deadLetters, readdirSync(deadLetters)[0]));
    expect(letters.map((line) => JSON.parse(line).text)).toEqual([lines[200]]);
  });

  test("makes every field for the cache, and for an error that shows the record", async () => {
    const cached = sc.jsonFile(folder, 1).cache();
    await cached.map((record) => record.a).count();
    expect((await cached.collect())[200]).toEqual(JSON.parse(lines[200]));
    const mistakes = [
      (rdd) => rdd.keys(),
      (rdd) => rdd.map((record) => [1, record, 3]).keys(),
      (rdd) => rdd.flatMap((record) => ({ record })),
    ];
    for (const mistake of mistakes) {
      const lateOf = (context: Context) => context.jsonFile(folder, 1).filter(({ b }) => b === "b200");
      expect(await outcomeOf(mistake(lateOf(sc)).count())).toContain("unread");
    }
  });
});

describe("Avro's reader", () => {
  const fields = {
    a: "long",
    b: ["null", "string"],
    small: "int",
    isOn: "boolean",
    data: "bytes",
    list: { type: "array", items: { type: "record", name: "Item", fields: [{ name: "e", type: "double" }] } },
    tags: { type: "map", values: "string" },
  };
  const schema = {
    type: "record",
    name: "Row",
    fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
  };
  const rows = Array.from({ length: 6 }, (_, a) => ({
    ...{ a, b: a % 2 ? "ñ" : null, small: a, isOn: true },
    ...{ data: Buffer.of(a, 200), list: [{ e: a }], tags: { ü: "ß" } },
  }));

  sweep.scaled("skips fields, and still finds the same damage", { quick: 2, full: 600 }, async (numRuns) => {
    const saved = join(tempDir(), "avro");
    await sc.parallelize(rows, 1).saveAsAvroFile(saved, { schema, codec: "null" });
    const path = join(
      saved,
      readdirSync(saved).find((name) => name.endsWith(".avro")),
    );
    expect(await sc.avroFile(path).map(spy.keys).first()).toEqual([0, "a,small,isOn"]);
    expect(
      await sc
        .avroFile(path, { fields: ["b", "a"] })
        .map(spy.keys)
        .first(),
    ).toEqual([0, "b,a"]);

    const bytes = readFileSync(path);
    const changes = fc.tuple(fc.integer({ min: 17, max: 160 }), fc.constantFrom(0, 1, 2, 3, 5, 0x7e, 0x81, 0xff));
    for (const [fromEnd, byte] of fc.sample(changes, { seed: 4, numRuns })) {
      writeFileSync(path, bytes.with(-fromEnd, byte));
      const outcomeIn = (context: Context) =>
        outcomeOf(
          context
            .avroFile(path, 1)
            .map(({ a, none }) => [a, none])
            .collect(),
        );
      expect(await outcomeIn(sc)).toEqual(await outcomeIn(plain));
    }
  });
});

test("each job on an RDD's shuffle decodes the fields that it reads, from one output", async () => {
  const moved = sc
    .parallelize(records(10), 1)
    .map((record) => ({ ...record, draw: Math.random() }))
    .repartition(1);
  const keys = moved.map(spy.keys);
  expect(keys.toDebugString()).toContain("[shuffle] [reads only the fields in use]");
  expect(await keys.first()).toEqual([0, "a"]);
  const draws = await moved.map(({ draw }) => draw).collect();
  expect(await moved.collect()).toEqual(records(10).map((record, at) => ({ ...record, draw: draws[at] })));
});

describe("the cache", () => {
  async function afterReads(rdd, read) {
    for (let pass = 0; pass < 16; pass++) await read(rdd);
    return read(rdd);
  }
  const cachedIn = (context: Context, input = records(40)) => context.parallelize(input, 1).cache();

  test("hands the same objects to steps that only read them", async () => {
    const countAgain = (rdd) => rdd.filter(spy.isAgain).count();
    expect(await afterReads(cachedIn(sc), countAgain)).toBe(40);
    expect(await afterReads(cachedIn(plain), countAgain)).toBe(0);
    expect(cachedIn(sc).map(spy.isAgain).toDebugString()).toContain("[may share its objects]");
  });

  test("gives copies to steps that change them, between those that do not", async () => {
    const cached = cachedIn(sc);
    const sum = (rdd) =>
      rdd.aggregate(
        0,
        (total, { list }) => total + list[0].a,
        (a, b) => a + b,
      );
    expect(await afterReads(cached, sum)).toBe(780);
    await afterReads(cached, (rdd) => rdd.foreach(({ list }) => list[0].a++));
    const firsts = cached.map(({ list }) => [0, list[0]]);
    await afterReads(firsts, (rdd) => rdd.reduceByKey((a, b) => ((a.a += b.a), a)).count());
    expect(await sum(cached)).toBe(780);
  });

  test("gives copies of instances whose getters are read", async () => {
    class Ticket {
      count = 0;
      get next() {
        return ++this.count;
      }
    }
    const nextOf = (rdd) => rdd.map((ticket) => ticket.next).collect();
    expect(await afterReads(cachedIn(sc, [new Ticket()]), nextOf)).toEqual([1]);
  });

  sweep("fetches whole records from another worker, for steps that read different fields", async () => {
    const two = new Context({ master: "local[2]" });
    const cached = two.parallelize(records(10), 2).cache();
    await cached.count();
    const [as, bs] = [cached.map(({ a }) => a), cached.map(({ b }) => b).cache()];
    const expected = [...records(10).map(({ a }) => a), ...records(10).map(({ b }) => b)];
    expect(await as.union(bs).coalesce(1).collect()).toEqual(expected);
    await two.stop();
  });

  sweep("leaves the heap to a job that needs it", async () => {
    const small = new Context({ master: "local[1]", workerMemory: "96m" });
    const lost = [];
    small.events$.subscribe((event) => event.kind === "workerLost" && lost.push(event));
    const points = small.range(0, 1e6, 1, 2).map((n) => ({ a: 1, tag: [n % 9, 1, 2] }));
    const sum = (rdd) => rdd.map(({ a }) => a).sum();
    expect(await afterReads(points.cache(), sum)).toBe(1e6);
    const hoard = () => Array.from({ length: 60 }, () => new Array(2 ** 17).fill(0.5)).length;
    expect(await small.range(0, 1, 1, 1).map(hoard).collect()).toEqual([60]);
    expect(await afterReads(points, sum)).toBe(1e6);
    expect(lost).toEqual([]);
    await small.stop();
  });
});

describe("a stream's shuffle", () => {
  async function run(context: Context, build) {
    let bytes = 0;
    const counting = context.events$.subscribe((event) => {
      if (event.kind === "taskCompleted") bytes += event.shuffleBytesWritten;
    });
    const stream = testStream([records(50)], build, { context, batchInterval: 1000 });
    await stream.advance(1000);
    await stream.stop();
    counting.unsubscribe();
    return { batches: stream.batches, bytes };
  }
  const grouped = (stream) => stream.keyBy(({ a }) => a).groupByKey();
  const names = (groups) => groups.mapValues((group) => group.map((record) => record.o?.b));

  test.each([
    ["a group", (stream) => names(grouped(stream))],
    [
      "a join",
      (stream) =>
        stream
          .keyBy(({ b }) => b)
          .join(stream.keyBy(({ b }) => b))
          .map(([, [x, y]]) => x.a + y.b),
    ],
  ])("carries only what is read after %s", async (_, build) => {
    const [fast, slow] = [await run(sc, build), await run(plain, build)];
    expect(fast.batches).toEqual(slow.batches);
    expect(fast.bytes).toBeLessThan(slow.bytes / 3);
  });

  test.each([
    ["another output", (groups, see) => (names(groups).foreachRDD((rdd) => rdd.collect()), groups.foreachRDD(see))],
    [
      "a function of the RDD",
      (groups, see) => groups.foreachRDD(async (rdd) => (await names(rdd).collect(), see(rdd))),
    ],
  ])("carries everything if %s may read it", async (_, consume) => {
    const seen = [];
    const see = async (rdd) => seen.push(...(await rdd.flatMap(([, group]) => group).collect()));
    await run(sc, (stream) => (consume(grouped(stream), see), stream));
    expect(seen).toEqual(expect.arrayContaining(records(50)));
  });
});

sweep.scaled("generated jobs give what they give with optimize: false", { quick: 3, full: 150 }, async (count) => {
  const { fns } = generatedFunctions(3, count + 1);
  const jobs = [
    (rdd, f, g) => rdd.filter(f).map(g),
    (rdd, f, g) => rdd.map(f).map(g),
    (rdd, f, g) =>
      rdd
        .keyBy(({ b }) => b)
        .mapValues(f)
        .values()
        .map(g),
  ];
  const outcomesIn = async (context: Context) => {
    const cached = context.jsonFile(folder, 1).cache();
    const outcomes = [];
    for (let at = 0; at < count; at++) {
      for (const input of [context.jsonFile(folder, 1), cached]) {
        outcomes.push(await outcomeOf(jobs[at % jobs.length](input, fns[at], fns[at + 1]).collect()));
      }
    }
    return JSON.stringify([outcomes, await cached.collect()]);
  };
  expect(await outcomesIn(sc)).toBe(await outcomesIn(plain));
});
