import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "@jest/globals";
import { add, failureOf, sharedContext, upTo, watch } from "../engine/harness.js";
import { outputLines, tempDir } from "../support/files.js";

const sc = sharedContext();
const digits = () => sc.parallelize([3, 1, 4, 1, 5, 9, 2, 6], 12);
const byRemainder = (a, b) => (a % 5) - (b % 5);

test.each([
  ["count", (rdd) => rdd.count(), 8, 0],
  ["isEmpty", (rdd) => rdd.isEmpty(), false, true],
  ["first", (rdd) => rdd.first(), 3, Error],
  ["take", (rdd) => rdd.take(3), [3, 1, 4], []],
  ["take(0)", (rdd) => rdd.take(0), [], []],
  ["reduce", (rdd) => rdd.map(String).reduce(add), "31415926", Error],
  ["treeReduce", (rdd) => rdd.map(String).treeReduce(add, 3), "31415926", Error],
  ["fold", (rdd) => rdd.fold(0, add), 31, 0],
  ["aggregate", (rdd) => rdd.aggregate("", add, add), "31415926", ""],
  ["treeAggregate", (rdd) => rdd.treeAggregate("", add, add), "31415926", ""],
  ["countByValue", async (rdd) => (await rdd.countByValue()).get(1), 2, undefined],
  ["takeOrdered", (rdd) => rdd.takeOrdered(3), [1, 1, 2], []],
  ["takeOrdered, with a comparator", (rdd) => rdd.takeOrdered(2, byRemainder), [5, 1], []],
  ["top", (rdd) => rdd.top(2), [9, 6], []],
  ["min", (rdd) => rdd.min(), 1, Error],
  ["max", (rdd) => rdd.max(), 9, Error],
  ["min, with a comparator", (rdd) => rdd.min(byRemainder), 5, Error],
  ["max, with a comparator", (rdd) => rdd.max(byRemainder), 4, Error],
  ["sum", (rdd) => rdd.sum(), 31, 0],
  ["mean", (rdd) => rdd.mean(), 3.875, 0],
  ["variance", (rdd) => rdd.variance(), expect.closeTo(6.609375, 9), NaN],
  ["stdev", (rdd) => rdd.stdev(), expect.closeTo(Math.sqrt(6.609375), 9), NaN],
  ["sampleVariance", (rdd) => rdd.sampleVariance(), expect.closeTo(52.875 / 7, 9), NaN],
  ["sampleStdev", (rdd) => rdd.sampleStdev(), expect.closeTo(Math.sqrt(52.875 / 7), 9), NaN],
  ["histogram of edges", (rdd) => rdd.histogram([2, 4, 6]), [2, 3], [0, 0]],
])("%s, with records and without", async (_, action, expected, whenEmpty) => {
  expect(await action(digits())).toEqual(expected);
  for (const empty of [sc.emptyRDD(), sc.parallelize([], 2)]) {
    if (whenEmpty === Error) await expect(action(empty)).rejects.toThrow(/the RDD is empty/);
    else expect(await action(empty)).toEqual(whenEmpty);
  }
});

test("fold and aggregate give each partition its own zero, and leave yours alone", async () => {
  const zero = [];
  const append = (list, more) => (list.push(...[more].flat()), list);
  expect(await sc.range(0, 5, 1, 4).aggregate(zero, append, append)).toEqual(upTo(5));
  expect(
    await sc
      .range(0, 5, 1, 4)
      .map((n) => [n])
      .fold(zero, append),
  ).toEqual(upTo(5));
  expect(zero).toEqual([]);
});

test("top finds the largest among more records than it keeps", async () => {
  expect(
    await sc
      .range(20_000)
      .map((n) => (n * 7919) % 20_000)
      .top(3),
  ).toEqual([19_999, 19_998, 19_997]);
});

test("takeSample gives exactly as many as asked, by its seed", async () => {
  const sample = await sc.range(0, 1000, 1, 5).takeSample(false, 50, 1);
  expect(new Set(sample).size).toBe(50);
  expect(await sc.range(0, 1000, 1, 2).takeSample(false, 50, 1)).toEqual(sample);
  expect((await sc.range(4).takeSample(false, 9)).sort()).toEqual(upTo(4));
  expect(await sc.range(1).takeSample(true, 3)).toEqual([0, 0, 0]);
  expect(await sc.emptyRDD().takeSample(true, 3)).toEqual([]);
});

test("foreach sees each record, and foreachPartition is awaited", async () => {
  const [sum, sizes] = [sc.accumulator(), sc.collectionAccumulator()];
  await digits().foreach((n) => sum.add(n));
  await sc.range(0, 5, 1, 2).foreachPartition(async (numbers) => {
    await new Promise(setImmediate);
    sizes.add([...numbers].length);
  });
  expect([sum.value, sizes.value.sort()]).toEqual([31, [2, 3]]);
});

describe("laziness", () => {
  test("take computes no record and no partition that it does not need", async () => {
    const seen = sc.accumulator();
    const { result, tasks } = await watch(sc, () =>
      sc
        .range(0, 1e15, 1, 100)
        .map((n) => (seen.add(1), n))
        .take(3),
    );
    expect([result, seen.value, tasks.length]).toEqual([[0, 1, 2], 3, 1]);
  });

  test("take stops an endless generator", async () => {
    function* endless() {
      for (let n = 0; ; n++) yield n;
    }
    expect(await sc.range(2).flatMap(endless).take(2)).toEqual([0, 1]);
    expect(await sc.range(2).mapPartitions(endless).take(2)).toEqual([0, 1]);
  });

  test("take reads on through empty partitions", async () => {
    expect(
      await sc
        .range(0, 40, 1, 40)
        .filter((n) => n > 36)
        .take(2),
    ).toEqual([37, 38]);
  });

  test("toLocalIterator computes a partition when it is reached, and can be cancelled", async () => {
    const [seen, controller, got] = [sc.accumulator(), new AbortController(), []];
    const numbers = sc.range(0, 9, 1, 3).map((n) => (seen.add(1), n));
    const reading = (async () => {
      for await (const n of numbers.toLocalIterator({ signal: controller.signal }))
        if (got.push(n) === 4) controller.abort();
    })();
    await expect(reading).rejects.toMatchObject({ name: "AbortError" });
    expect([got, seen.value]).toEqual([upTo(4), 6]);
  });
});

describe("numbers", () => {
  test("stats prints as Spark's does", async () => {
    const stats = await digits().stats();
    expect(String(stats)).toBe("(count: 8, mean: 3.875000, stdev: 2.570870, max: 9.000000, min: 1.000000)");
    expect(stats).toMatchObject({ count: 8, mean: 3.875, min: 1, max: 9 });
  });

  test("variance stays accurate far from zero", async () => {
    expect(
      await digits()
        .map((n) => n + 1e9)
        .variance(),
    ).toBeCloseTo(6.609375, 5);
  });

  test("histogram chooses even buckets", async () => {
    expect(await digits().histogram(2)).toEqual([
      [1, 5, 9],
      [5, 3],
    ]);
  });

  test("what is not a number, or not a bucket, is refused", async () => {
    await expect(sc.parallelize(["1"]).sum()).rejects.toThrow(/needs numbers, but got "1"/);
    await expect(sc.parallelize([1, NaN]).histogram(2)).rejects.toThrow(/Give edges/);
    await expect(digits().histogram([2, 1])).rejects.toThrow(/each larger than the last/);
  });
});

describe("errors", () => {
  test("your own error class arrives as the cause, with its fields", async () => {
    class Refusal extends Error {
      code = 7;
    }
    const error = await failureOf(
      digits().foreach(() => {
        throw new Refusal("no");
      }),
    );
    expect(error.cause).toBeInstanceOf(Refusal);
    expect(error.cause.code).toBe(7);
  });

  test.each(["text", null, undefined])("throwing %p is reported", async (thrown) => {
    await expect(
      digits().foreach(() => {
        throw thrown;
      }),
    ).rejects.toThrow(new RegExp(`^foreach at .*: ${thrown}\\n  The record: \\d$`));
  });

  test("a function that cannot travel is refused before any task runs", async () => {
    let total = 0;
    const other = digits();
    const { tasks } = await watch(sc, async () => {
      await expect(
        digits()
          .repartition(2)
          .foreach((n) => (total += n)),
      ).rejects.toThrow(/`total`.*accumulator/s);
      await expect(
        digits()
          .map(() => other.count())
          .count(),
      ).rejects.toThrow(/`other`.*Join the two/s);
      await expect(
        digits()
          .map(() => sc.range(1))
          .count(),
      ).rejects.toThrow(/`sc`.*only on the driver/s);
    });
    expect([tasks, total]).toEqual([[], 0]);
  });

  test("variables are as they were when the action was called, and can be mended after a failure", async () => {
    const settings = { scale: null };
    const scaled = sc
      .range(3)
      .map((n) => n * settings.scale.by)
      .repartition(2);
    const first = scaled.sum();
    settings.scale = { by: 10 };
    await expect(first).rejects.toThrow(/TypeError/);
    expect(await scaled.sum()).toBe(30);
  });
});

describe("files", () => {
  test("a large file is split, and small ones are grouped", async () => {
    const [large, small] = [join(tempDir(), "large.txt"), tempDir()];
    writeFileSync(large, upTo(400_000).join("\n"));
    for (const n of upTo(40)) writeFileSync(join(small, `${n}.txt`), `${n}\n`);
    expect(sc.textFile(large).getNumPartitions()).toBeGreaterThan(1);
    expect(await sc.textFile(large).map(Number).sum()).toBe(79_999_800_000);
    expect(sc.textFile(small).getNumPartitions()).toBeLessThan(5);
    expect(await sc.textFile(small).map(Number).sum()).toBe(780);
    expect(await sc.wholeTextFiles(join(small, "7.txt")).values().collect()).toEqual(["7\n"]);
    await expect(sc.textFile(join(small, "*.csv")).count()).rejects.toThrow(/\*\.csv/);
  });

  test("saved CSV and JSON read back, compressed too", async () => {
    const [folder, rows] = [tempDir(), upTo(3).map((n) => ({ id: String(n), note: "a,\nb" }))];
    await sc.parallelize(rows).saveAsCsvFile(join(folder, "csv"));
    await sc.parallelize(rows).saveAsJsonFile(join(folder, "json"), { compression: "gzip" });
    expect(await sc.csvFile(join(folder, "csv")).collect()).toEqual(rows);
    expect(await sc.jsonFile(join(folder, "json")).collect()).toEqual(rows);
  });

  test("an output is never overwritten, and a failed job leaves none", async () => {
    const folder = tempDir();
    await sc.parallelize([["a", 1]]).saveAsTextFile(join(folder, "out"));
    await expect(digits().saveAsTextFile(join(folder, "out"))).rejects.toThrow(/already exists/);
    await expect(
      digits()
        .map((n) => (n === 6 ? n.no.such : n))
        .saveAsTextFile(join(folder, "bad")),
    ).rejects.toThrow();
    expect([readdirSync(folder), outputLines(join(folder, "out"))]).toEqual([["out"], ["(a,1)"]]);
  });

  test("an RDD with no partitions saves one empty part", async () => {
    const output = join(tempDir(), "out");
    await sc.emptyRDD().saveAsTextFile(output);
    expect([existsSync(join(output, "part-00000")), outputLines(output)]).toEqual([true, []]);
  });
});

test("a key function and a comparator are not taken for each other", async () => {
  await expect(digits().max((n) => -n)).rejects.toThrow("max takes a comparator");
  await expect(digits().takeOrdered(2, (n) => -n)).rejects.toThrow("but got a function of one argument");
  expect(() => digits().sortBy((a, b) => a - b)).toThrow("Pass a comparator as { compare }");
});
