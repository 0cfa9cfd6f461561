// Instances with #private fields as records and keys, and jobs that are written as classes.
import { Session } from "node:inspector";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "@jest/globals";
import { packClass } from "../../src/task/codec/classes.js";
import { decodeFrame } from "../../src/task/codec/decode.js";
import { sharedContext } from "../engine/harness.js";
import { gather, recordsOf, virtualStream } from "../streaming/support.js";
import { projectRoot, tempDir } from "../support/files.js";
import { run, writeFiles } from "../support/programs.js";
import { sweep } from "../support/sweep.js";

const sc = sharedContext();

class Money {
  static made = 0;
  #cents;
  currency;
  constructor(cents, currency = "EUR") {
    if (!Number.isInteger(cents)) throw new RangeError("Cents must be whole.");
    Money.made++;
    this.#cents = cents;
    this.currency = currency;
  }
  plus(other) {
    return new Money(this.#cents + other.#cents, this.currency);
  }
  toString() {
    return `${this.#cents} ${this.currency}`;
  }
}

class Point {
  #x;
  #y = 0;
  constructor({ x, y }) {
    this.#x = x;
    this.#y = y;
  }
  get both() {
    return [this.#x, this.#y];
  }
}

describe("an instance with private fields", () => {
  test("passes through parallelize, the cache, a shuffle and collect, and is constructed only by the job", async () => {
    const prices = sc
      .parallelize(
        [1, 2, 3, 4].map((n) => [n % 2, new Money(n)]),
        4,
      )
      .cache();
    const before = Money.made;
    expect(await prices.count()).toBe(4);
    const sums = await prices
      .reduceByKey((a, b) => a.plus(b))
      .sortByKey()
      .values()
      .collect();
    expect(Money.made).toBe(before);
    expect(sums.map((sum) => [sum instanceof Money, String(sum)])).toEqual([
      [true, "6 EUR"],
      [true, "4 EUR"],
    ]);
  });

  test("is a key, by its class and all its fields", async () => {
    class Fee extends Money {}
    const keys = [new Money(1), new Money(2), new Money(1), new Money(1, "USD"), new Fee(1), { currency: "EUR" }];
    const counts = await sc
      .parallelize(keys, 3)
      .map((key) => [key, 1])
      .reduceByKey((a, b) => a + b)
      .collect();
    expect(counts.map(([key, count]) => `${key.constructor.name} ${key} ${count}`).sort()).toEqual([
      "Fee 1 EUR 1",
      "Money 1 EUR 2",
      "Money 1 USD 1",
      "Money 2 EUR 1",
      "Object [object Object] 1",
    ]);
  });

  test("is refused as a key if it is also a Date, whose time alone would be compared", async () => {
    class Zoned extends Date {
      #zone;
      constructor(zone) {
        super(0);
        this.#zone = zone;
      }
      get zone() {
        return this.#zone;
      }
    }
    await expect(
      sc
        .parallelize([new Zoned("a"), new Zoned("b")])
        .distinct()
        .count(),
    ).rejects.toThrow("cannot be a key");
  });

  test("may differ from the others in its public fields, and hold other instances", async () => {
    const points = await sc
      .parallelize([1, 2], 1)
      .map((x) => Object.assign(new Point({ x, y: new Money(x) }), { [`field${x}`]: x }))
      .collect();
    expect(points.map((point) => [String(point.both), { ...point }])).toEqual([
      ["1,1 EUR", { field1: 1 }],
      ["2,2 EUR", { field2: 2 }],
    ]);
  });

  test("is read from a stored frame, by the names of its fields", () => {
    const frame = new Uint8Array(
      Buffer.from(
        "cAAAAAEAAAAUAAAAAAAAAAIAAAAGAAAAAwAAAAAAAAACAgAAAAAEAAAAI3gjeQMAAAAAAAAAAAABBgAAAAMAAAAAAAAAAAAAAwAAAAADAAAAdHdvCwAAAAAAAAAGAAAAAwAAAAAAAAAAAAAAAAAAAA==",
        "base64",
      ),
    );
    class Reordered {
      #y;
      #added;
      #x;
      get all() {
        return [this.#x, this.#y, this.#added];
      }
    }
    expect((decodeFrame(frame, [packClass(Point)])[0] as Point).both).toEqual([1, "two"]);
    expect((decodeFrame(frame, [packClass(Reordered)])[0] as Reordered).all).toEqual([1, "two", undefined]);
    expect(() => decodeFrame(frame, [packClass(Money)])).toThrow("has the field #x, which the class no longer has");
  });

  sweep("is a key and a state that the next process finds", async () => {
    const folder = writeFiles(tempDir(), {
      "job.mjs": `
        import { Context, StreamingContext } from ${JSON.stringify(pathToFileURL(join(projectRoot, "dist/src/index.js")))};
        class Box {
          #value;
          constructor(value) { this.#value = value.valueOf(); }
          static open(box) { return box.#value; }
        }
        const ssc = new StreamingContext(new Context({ master: "local[2]" }), { checkpoint: "state" });
        let counts;
        ssc
          .textFileStream("in")
          .map((line) => [new Box(line), 1])
          .updateStateByKey((ones, box = new Box(0)) => new Box(Box.open(box) + ones.length))
          .foreachRDD(async (rdd) => (counts = (await rdd.collect()).map((pair) => pair.map(Box.open))));
        await ssc.runOnce();
        console.log(counts.sort().join(" "));`,
    });
    for (const count of [1, 2]) {
      writeFiles(folder, { [`in/${count}.txt`]: "x\ny\n" });
      expect(await run(folder, [process.execPath, "job.mjs"])).toBe(`x,${count} y,${count}\n`);
    }
  });
});

test("an arrow in a record's field keeps that record as its this", async () => {
  class Tally {
    count = 0;
    add = (n) => (this.count += n);
  }
  const moved = sc
    .parallelize([1, 2], 1)
    .map(() => new Tally())
    .repartition(2);
  const tallies = await moved.map((tally) => (tally.add(2), tally)).collect();
  tallies[0].add(1);
  expect(tallies.map(({ count }) => count)).toEqual([3, 2]);
});

describe("a job that is a class", () => {
  class Job {
    sc = sc;
    separator = ",";
    #field = "b";
    #wanted = "2";
    pick(record) {
      return record[this.#field];
    }
    fields(path) {
      return this.sc
        .jsonFile(path)
        .map((record) => this.pick(record))
        .collect();
    }
    tokens(path) {
      return this.sc
        .textFile(path)
        .filter((line) => line.includes(this.#wanted))
        .flatMap((line) => line.split(this.separator))
        .collect();
    }
  }

  test("gives the same results with the rewrites, which must not miss what its methods read", async () => {
    const path = join(writeFiles(tempDir(), { "in.json": `{"a":1,"b":2}\n{"a":3,"b":4}\n` }), "in.json");
    expect(await new Job().fields(path)).toEqual([2, 4]);
    expect(await new Job().tokens(path)).toEqual([`{"a":1`, `"b":2}`]);
  });

  test("shows each batch its fields as they then are, and starts the debugger at most once", async () => {
    const { ssc, advance } = virtualStream();
    const job = {
      ssc,
      factor: 1,
      scaled() {
        return this.ssc
          .queueStream([[1], [1], [1], [1]])
          .transform((rdd) => (this.factor++, rdd.map((x) => x * this.factor)));
      },
    };
    const results = gather(job.scaled());
    await ssc.start();
    await advance(2000);
    const { post } = Session.prototype;
    const methods: string[] = [];
    Session.prototype.post = function (method, ...rest) {
      methods.push(method);
      return post.call(this, method, ...rest);
    };
    await advance(2000).finally(() => (Session.prototype.post = post));
    await ssc.stop();
    expect(recordsOf(results)).toEqual([2, 3, 4, 5]);
    expect(methods).toContain("Debugger.setBreakpoint");
    expect(methods).not.toContain("Debugger.enable");
  });
});
