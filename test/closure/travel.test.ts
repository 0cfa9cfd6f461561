import { createHash } from "node:crypto";
import { EventEmitter } from "node:events";
import * as os from "node:os";
import path from "node:path";
import { promisify } from "node:util";
import { afterAll, describe, expect, test } from "@jest/globals";
import * as acorn from "acorn";
import { distance } from "fastest-levenshtein";
import fc from "fast-check";
import picomatch from "picomatch";
import { AS_HANDLE, codeIdOf, pack, unpack } from "../../src/closure/index.js";
import { MillraceError } from "../../src/support/errors.js";
import { show } from "../../src/support/show.js";
import { packed, Remote } from "./remote.mjs";

const remote = new Remote();
afterAll(() => remote.close());

const copy = (value) => unpack(packed(value))[0];
/** There and back again, through a worker's unpack and pack. */
const echo = (value) => remote.run((same) => same, value);

describe("functions", () => {
  test("take their variables and helpers, recursion included", async () => {
    const stopWords = new Set(["a"]);
    const isEven = (n) => n === 0 || isOdd(n - 1);
    function isOdd(n) {
      return n !== 0 && isEven(n - 1);
    }
    expect(await remote.run((n) => [stopWords.has("a"), isEven(n), isOdd(n)], 7)).toEqual([true, false, true]);
  });

  test("get fresh data at every unpack, and share it within one", () => {
    const seen = new Set();
    const bytes = packed(
      (x) => seen.add(x).size,
      () => [...seen],
    );
    const [add, list] = unpack(bytes);
    add(1);
    expect([list(), unpack(bytes)[1](), [...seen]]).toEqual([[1], [], []]);
  });

  test("see the nearest variable of a name, even one that hides a global", async () => {
    const make = (escape) => () => escape;
    expect([await remote.run(make(1)), await remote.run(make(2))]).toEqual([1, 2]);
  });

  test("may be generators, async, methods, getters or bound", async () => {
    const step = 2;
    function* evens() {
      yield step;
      yield step * 2;
    }
    const key = "computed";
    const tools = {
      base: 10,
      async add(n) {
        return this.base + n;
      },
      get twice() {
        return this.base * step;
      },
      *[key]() {
        yield 1;
      },
    };
    const bound = tools.add.bind({ base: 1 }, 5);
    const result = await remote.run(async () => [
      [...evens()],
      await tools.add(1),
      tools.twice,
      await bound(),
      ...tools.computed(),
    ]);
    expect(result).toEqual([[2, 4], 11, 20, 6, 1]);
  });

  test("keep their name and properties", async () => {
    const scale = Object.assign((n) => n * scale.factor, { factor: 3 });
    function named() {}
    expect(await remote.run(() => [scale(2), named.name])).toEqual([6, "named"]);
  });

  test("keep their strictness", async () => {
    const sloppy = new Function("o", "with (o) { var sum = a + 010; } return [sum, typeof this]");
    function strict() {
      return typeof this;
    }
    expect(await remote.run(() => [sloppy({ a: 1 }), strict()])).toEqual([[9, "object"], "undefined"]);
  });

  test("keep their meaning without semicolons", async () => {
    const terse = new Function(
      "let a = 1\nlet b = a\n++b\nconst t = `x\n  ${a}${`${b}`} y` // note\nif (a) return t\nreturn\n5",
    );
    expect(await remote.run(terse)).toBe("x\n  12 y");
  });

  test("may be native", async () => {
    const natives = [Number, Math.max, JSON.parse, Array.prototype.slice, Buffer.from, parseInt, console.log];
    const isOwn = (given) =>
      [Number, Math.max, JSON.parse, [].slice, Buffer.from, parseInt, console.log].map((fn, i) => fn === given[i]);
    expect(await remote.run(isOwn, natives)).toEqual(natives.map(() => true));
  });

  test("take the user's globals, and leave undefined names undefined", async () => {
    Object.assign(globalThis, { bareLimit: 4, dottedLimit: 5 });
    expect(await remote.run(() => [bareLimit, globalThis.dottedLimit, typeof nowhere])).toEqual([4, 5, "undefined"]);
    await expect(remote.run(() => nowhere)).rejects.toThrow("nowhere is not defined");
  });

  test("may keep something in the worker's globals", async () => {
    const count = () => (globalThis.visits = (globalThis.visits ?? 0) + 1);
    expect([await remote.run(count), await remote.run(count)]).toEqual([1, 2]);
  });

  test("return from a worker with what they captured there", async () => {
    const base = 5;
    const adder = await remote.run((n) => (x) => x + n + base + import.meta.url.length * 0, 10);
    expect(adder(1)).toBe(16);
  });

  test("name the TypeScript line in a stack trace", async () => {
    const here = Number(/travel\.test\.ts:(\d+)/.exec(new Error().stack)[1]);
    const fail = (record: {
      // Lines that the compiler removes.
      name: string;
    }) => {
      type Unused = number;

      throw new Error(record.name as Unused);
    };
    const error = await remote.run(fail, { name: "x" }).catch((thrown) => thrown);
    expect(error.stack).toContain(`travel.test.ts:${here + 7}:13`);
  });

  test("have one code id for one source", () => {
    const make = (n) => () => n;
    expect(codeIdOf(make(1))).toBe(codeIdOf(make(2)));
    expect(codeIdOf(make)).not.toBe(codeIdOf(make(1)));
  });
});

describe("imports", () => {
  test("from node: are the worker's own", async () => {
    const check = async () => [
      path === (await import("node:path")).default,
      os.EOL,
      createHash("md5").update("").digest("hex").slice(0, 4),
      EventEmitter === (await import("node:events")).default,
    ];
    expect(await remote.run(check)).toEqual([true, os.EOL, "d41d", true]);
  });

  test("from packages and from Millrace are the worker's own", async () => {
    const check = async () => [
      distance === (await import("fastest-levenshtein")).distance,
      picomatch === (await import("picomatch")).default,
      acorn.parse === (await import("acorn")).parse,
      show === (await import("../../dist/src/support/show.js")).show,
    ];
    expect(await remote.run(check)).toEqual([true, true, true, true]);
  });

  test("give the driver's class to an instance made on a worker", async () => {
    const [node, error] = await remote.run(() => [acorn.parse("1", { ecmaVersion: 2020 }), new MillraceError("no")]);
    expect(node).toBeInstanceOf(acorn.Node);
    expect(error).toBeInstanceOf(MillraceError);
  });

  test("may have made the function", async () => {
    const later = promisify((n, done) => done(null, n + 1));
    const isText = picomatch("*.txt");
    expect(await remote.run(async () => [await later(1), isText("a.txt"), isText("a.csv")])).toEqual([2, true, false]);
  });
});

describe("data", () => {
  test.each([
    ["primitives", [-0, NaN, 2n ** 70n, undefined, null, "\ud800"]],
    ["symbols", [Symbol.for("a"), Symbol.iterator, Symbol("unique"), { [Symbol.for("key")]: 1 }]],
    ["collections", new Map([[{ a: 1 }, new Set([[1], 2])]])],
    ["dates and patterns", [new Date(5), /a/giu, Object(1), Object("ab")]],
    ["binary", [new Float64Array([1.5]), new Uint8Array([1, 2, 3]).subarray(1), new DataView(new ArrayBuffer(2))]],
    ["a Buffer", Buffer.from("abc")],
    ["holes", Object.assign(new Array(3), { 1: {} })],
    ["a match", "ab".match(/(?<first>a)/)],
    ["a long array with a property", Object.assign(new Array(1000).fill(1), { unit: new Date(1) })],
    ["no prototype", Object.assign(Object.create(null), { a: 1 })],
    ["a key named __proto__", JSON.parse('{"__proto__": {"a": 1}}')],
  ])("keeps %s", async (_name, value) => {
    expect(await echo(value)).toEqual(value);
    expect(show(await echo(value))).toBe(show(value));
  });

  test("keeps any plain value", () => {
    const anything = fc.anything({
      withBigInt: true,
      withDate: true,
      withMap: true,
      withSet: true,
      withTypedArray: true,
      withSparseArray: true,
      withNullPrototype: true,
    });
    fc.assert(
      fc.property(anything, (value) => expect(fc.stringify(copy(value))).toBe(fc.stringify(value))),
      { seed: 1, numRuns: 300 },
    );
  });

  test("keeps cycles, and a chain of any length", () => {
    const first = { next: undefined };
    let last = first;
    for (let i = 0; i < 20_000; i++) last = last.next = { next: first };
    const start = copy(first);
    let length = 1;
    for (let link = start.next; link !== start; link = link.next) length++;
    expect(length).toBe(20_001);
  });

  test("keeps an object that plain data shares with an instance", () => {
    const shared = { list: [new Date(0)] };
    const [table, instance] = copy([new Map([["a", shared]]), Object.assign(new (class {})(), { shared })]);
    expect(table.get("a")).toBe(instance.shared);
    expect(table).toStrictEqual(new Map([["a", shared]]));
  });

  test("keeps URLs, formats and frozenness", async () => {
    const [url, collator, frozen] = await echo([
      new URL("http://a/b?c"),
      new Intl.Collator("sv"),
      Object.freeze({ a: [] }),
    ]);
    expect([url.href, collator.compare("ä", "z"), Object.isFrozen(frozen)]).toEqual(["http://a/b?c", 1, true]);
  });

  test("keeps errors, with their stack, cause and code", async () => {
    const error = Object.assign(new RangeError("far", { cause: new Error("why") }), { code: 7 });
    const back = await echo(error);
    expect(back).toBeInstanceOf(RangeError);
    expect([back.message, back.stack, back.cause.message, back.code]).toEqual(["far", error.stack, "why", 7]);
    const fromNode = await remote.run(() => {
      try {
        return path.join(1);
      } catch (thrown) {
        return thrown;
      }
    });
    expect([fromNode.name, fromNode.code]).toEqual(["TypeError", "ERR_INVALID_ARG_TYPE"]);
  });

  test("keeps a DOMException", async () => {
    const { name, message } = await remote.run(() => new DOMException("stopped", "AbortError"));
    expect([name, message]).toEqual(["AbortError", "stopped"]);
  });

  test("does not share a Buffer with the bytes or with its pool", () => {
    const bytes = packed(Buffer.from("abc"));
    unpack(bytes)[0].fill(0);
    expect(unpack(bytes)[0].toString()).toBe("abc");
    expect(bytes.length).toBeLessThan(1000);
    expect(bytes.buffer.byteLength).toBe(bytes.length);
  });

  test("sends a handle in place of its object, and lists it once", async () => {
    const handle = { kind: "test", data: { id: 3 } };
    const counter = { [AS_HANDLE]: handle, pending: Promise.resolve() };
    const { handles } = pack([() => counter, [counter]].map((value) => ({ value, label: "map" })));
    expect(handles).toEqual([handle]);
    expect(await remote.run(() => counter)).toEqual({ revivedFrom: { id: 3 } });
  });

  test("of another format is refused", () => {
    expect(() => unpack(packed(1).fill(9, 0, 1))).toThrow("have format 9");
  });
});
