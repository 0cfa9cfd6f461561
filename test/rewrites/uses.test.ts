import { describe, expect, test } from "@jest/globals";
import ts from "typescript";
import { transformSync } from "esbuild";
import { fieldsRead, UNKNOWN } from "../../dist/src/plan/use.js";
import { argumentUse } from "../../dist/src/rewrites/uses/functions.js";
import { canShare } from "../../dist/src/task/blocks/sharing.js";
import { decodeChunk, decodeFrame } from "../../dist/src/task/codec/decode.js";
import { encodeFrame } from "../../dist/src/task/codec/encode.js";
import { sweep } from "../support/sweep.js";
import { compile, generatedFunctions, records } from "./generated-functions.js";

const fieldsOf = (fn) =>
  fieldsRead(argumentUse(fn, 0, UNKNOWN))
    ?.sort()
    .join();
const text = (value) => JSON.stringify(value, (_, part) => (part instanceof Set ? [...part] : (part ?? String(part))));

function outcomeOf(run: () => unknown) {
  try {
    return text(run());
  } catch (error) {
    return String(error);
  }
}

function spoil(value, seen = new Set()) {
  if (typeof value !== "object" || value === null || seen.has(value)) return;
  seen.add(value);
  for (const part of value instanceof Set ? value : Object.values(value)) spoil(part, seen);
  if (Array.isArray(value)) value.push("spoilt");
  else value.spoilt = true;
}

describe("the fields that a function reads", () => {
  test.each([
    ["(r) => r.a + r['b c']", "a,b c"],
    ["({ a, o: { b } }) => [a, b]", "a,o"],
    ["(r) => r?.o?.a ?? r.b", "b,o"],
    ["(r) => { let n = 0; for (const x of r.list) n += x.a * r.b; return n; }", "b,list"],
    ["(r) => r.list.some((x) => x === r.a)", "a,list"],
    ["(r) => [pick(r), (0, imported.pick)(r), wrap(r).inner.b]", "a,b"],
    ["(r) => 1", ""],
  ])("%s", (source, fields) => expect(fieldsOf(compile([source]).fns[0])).toBe(fields));

  test.each([
    "(r) => r",
    "(r) => ({ ...r })",
    "(r) => r[KEY]",
    "(r) => r.method()",
    "(r) => JSON.stringify(r)",
    "(r) => tools.pick(r)",
    "(r) => dig(r, 1)",
    "(...all) => all[0].a",
    "async (r) => r.a",
    "function (r) { return arguments[0].a; }",
    "(r) => eval('r.a')",
    "function (r) { with (r) return a; }",
    "(r) => { { function pick(x) { return x; } } return pick(r); }",
    "Boolean",
  ])("are unknown for %s", (source) => expect(fieldsOf(compile([source]).fns[0])).toBeUndefined());

  sweep("are found in what compilers make of TypeScript", () => {
    const source = `const fn = (order: Order): number => {
      const net = (o: Order) => o.price! * (o.tax?.rate ?? 1);
      const { count = 1 } = order as Order;
      return net(order) * count;
    };`;
    const compiled = [
      transformSync(source, { loader: "ts", keepNames: true, minifyWhitespace: true }).code,
      transformSync(source, { loader: "ts", target: "es2017" }).code,
      ts.transpile(source, { target: ts.ScriptTarget.ES2017 }),
    ];
    for (const code of compiled) expect(fieldsOf(new Function(`${code}; return fn;`)())).toBe("count,price,tax");
  });

  test("are worked out once for one source, unless it captures another function", () => {
    const calling = (helper) => (record) => helper(record);
    const [first, same, other] = [(r) => r.a, (r) => r.a, (r) => r.b].map((helper) =>
      argumentUse(calling(helper), 0, UNKNOWN),
    );
    expect(same).toBe(first);
    expect(fieldsRead(other)).toEqual(["b"]);
  });
});

describe("a chain of generated functions", () => {
  function chainsOf(seed: number, count: number) {
    const { fns, kept } = generatedFunctions(seed, count);
    return fns.map((_, at) => {
      const steps = fns.slice(at, at + 1 + (at % 2));
      return {
        source: steps.join(" then "),
        use: steps.reduceRight((result, fn) => argumentUse(fn, 0, result), UNKNOWN),
        run: (record) => ((kept.length = 0), [steps.reduce((value, fn) => fn(value), record), ...kept]),
      };
    });
  }

  sweep.scaled("gives the same without the fields that it does not read", { quick: 80, full: 3000 }, (count) => {
    let narrowed = 0;
    for (const { source, use, run } of chainsOf(1, count)) {
      // From the eleventh on, records have two shapes, and so are not stored as a column for each field.
      const whole = () => records(source.length % 2 === 0 ? 10 : 12);
      const unwritten = decodeFrame(encodeFrame(whole(), [], use), []);
      const undecoded = decodeChunk(encodeFrame(whole(), []), [], use);
      if (text(undecoded) !== text(whole())) narrowed++;
      const outcomes = (input) => [source, ...input.map((record) => outcomeOf(() => run(record)))];
      expect(outcomes(unwritten)).toEqual(outcomes(whole()));
      expect(outcomes(undecoded)).toEqual(outcomes(whole()));
    }
    expect(narrowed).toBeGreaterThan(count / 5);
  });

  sweep.scaled("neither changes nor keeps records that it may share", { quick: 80, full: 3000 }, (count) => {
    let shared = 0;
    for (const { source, use, run } of chainsOf(2, count)) {
      const input = records(12);
      if (!canShare(input, use)) continue;
      shared++;
      for (const record of input) outcomeOf(() => spoil(run(record)));
      expect([source, text(input)]).toEqual([source, text(records(12))]);
    }
    expect(shared).toBeGreaterThan(count / 5);
  });
});
