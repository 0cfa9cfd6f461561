import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { testStream } from "millrace/testing";
import { ownContext, sharedContext, upTo } from "../engine/harness.js";
import { sweep } from "../support/sweep.js";
import { sc } from "./support.js";

const plain = sharedContext({ optimize: false });
const SIZE = 2100;
const entries = (size = SIZE) => upTo(size).map((n): [string, unknown] => [`é${n}`, n]);
const KINDS = {
  Map: () => new Map(entries()),
  Set: () => new Set(entries().map(([key]) => key)),
  array: () => upTo(SIZE),
  object: () => Object.fromEntries(entries()),
  dictionary: () => Object.assign(Object.create(null), Object.fromEntries(entries())),
};

/** Runs a batch of four tasks after each of `changes`, and returns the results and the size of each batch's closures. */
async function runBatches(context, fn, changes: (() => unknown)[]) {
  const sizes = [];
  const { planner } = context.driver.engine;
  const measure = (rdd) => (sizes.push(planner.plan(rdd.node).result.closures.bytes.length), rdd);
  const inFourTasks = (ticks) => ticks.transform(() => context.parallelize(upTo(4), 4));
  const run = testStream([], (ticks) => inFourTasks(ticks).map(fn).transform(measure), { context });
  for (const change of changes) {
    change();
    await run.advance("1s");
  }
  const results = [...run.batches];
  await run.stop();
  return { results, sizes };
}

const unchanged = (count: number) => upTo(count).map(() => () => undefined);

const CHANGES = {
  nothing: () => undefined,
  set(table, at, value) {
    if (table instanceof Map) table.set(`é${at}`, value);
    else if (table instanceof Set) table.add(value);
    else Reflect.set(table, Array.isArray(table) ? at : `é${at}`, value);
  },
  remove(table, at) {
    if (table instanceof Map || table instanceof Set) table.delete(`é${at}`);
    else Reflect.deleteProperty(table, Array.isArray(table) ? at : `é${at}`);
  },
  reorder: (table, at) => (CHANGES.remove(table, at), CHANGES.set(table, at, table instanceof Set ? `é${at}` : at)),
  shorten: (table) => Array.isArray(table) && Reflect.set(table, "length", table.length - 1),
  addProperty: (table, _, value) => Reflect.set(table, "extra", value),
  hideProperty: (table, _, value) => Reflect.defineProperty(table, "hidden", { value, configurable: true }),
  freeze: (table) => Object.freeze(table),
};

sweep.scaled("a task sees a table as the driver has left it", { quick: 1, full: 50 }, async (numRuns) => {
  const value = fc.constantFrom(0, -0, NaN, 1, 1n, "1", "é1", null, undefined, true, ["an object"]);
  const names = fc.constantFrom("nothing", "set", "set", "set", ...Object.keys(CHANGES));
  const changes = fc.array(fc.tuple(names, fc.nat(2), value), { minLength: 6, maxLength: 6 });
  const property = fc.asyncProperty(fc.constantFrom(...Object.values(KINDS)), changes, async (make, script) => {
    const [fast, slow] = await Promise.all(
      [sc, plain].map((context) => {
        const table = make();
        const describe = () => {
          const all = Symbol.iterator in table ? [...table] : Object.entries({ ...table });
          return [all.length, all.slice(0, 4), all.slice(-4), 1 in table, table.extra, table.hidden];
        };
        const steps = script.map(([name, at, to]) => CHANGES[name].bind(null, table, at, to));
        return runBatches(context, describe, [...unchanged(2), ...steps]);
      }),
    );
    expect(fast.results).toEqual(slow.results);
    expect(fast.sizes[1]).toBeLessThan(slow.sizes[1] / 2);
  });
  await fc.assert(property, { seed: 3, numRuns, endOnFailure: true });
});

/** Compiles a function that captures `t`, and `box`, whose field it is. */
const capturing = (t, body: string, box = { t }) => new Function("t", "box", `return (n) => { ${body} }`)(t, box);

const WRITES = [
  ["Map", `t.set("é0", t.get("é0") + 1); return t.get("é0")`],
  ["array", `return ++t[0]`],
  ["Map", `box.t.delete("é" + n); return t.size`],
  ["Set", `((set) => set.add(n + Math.random()))(t); return t.size`],
  ["Map", `const { t: same } = box; same.delete("é" + n); return t.size`],
  ["Map", `box[String("t")].delete("é" + n); return box.t.size`],
  ["Map", `box.valueOf().t.delete("é" + n); return box.t.size`],
  ["Map", `t.forEach((value, key, all) => value === n && all.delete(key)); return t.size`],
  ["Set", `t.forEach(function () { if (arguments[0] === "é" + n) arguments[2].delete("é" + n); }); return t.size`],
  ["array", `t.some((...rest) => rest[2].pop()); return t.length`],
  ["array", `(t?.pop)(); return t.length`],
  ["array", `t[String("pop")](); return t.length`],
  ["array", "t.push`x`; return t.length"],
  ["array", `eval("t.pop()"); return t.length`],
  ["array", `[t[0]] = [t[0] + 1]; return t[0]`],
  ["array", `for (t[0] of [t[0] + 1]); return t[0]`],
  ["object", `const was = t.é0; delete t?.é0; return was`],
  ["object", `({ a: t.é0 } = { a: t.é0 + 1 }); return t.é0`],
  ["dictionary", `box.t.é0 += 1; return box.t.é0`],
];

sweep.allButFirst(WRITES)("a task's change to its %s reaches no other task: %s", async (kind, body) => {
  const { results, sizes } = await runBatches(sc, capturing(KINDS[kind](), body), unchanged(3));
  expect(results.slice(1)).toEqual([results[0], results[0]]);
  expect(sizes[2]).toBeLessThan(sizes[0] / 2);
});

test("a getter beside a table cannot change it for other tasks", async () => {
  const box = {
    t: upTo(SIZE),
    get last() {
      return this.t.pop();
    },
  };
  const { results } = await runBatches(sc, capturing(undefined, "return box.last + box.t.length", box), unchanged(3));
  expect(new Set(results.flat())).toEqual(new Set([2 * (SIZE - 1)]));
});

test("a table that a task has put in keyed state is not the one that later tasks read", async () => {
  const table = KINDS.Map();
  const step = (key, _, state) => {
    if (state.exists()) state.get().clear();
    state.update(table);
    return table.size;
  };
  const input = upTo(4).map(() => [["a", 1]]);
  const run = testStream(input, (pairs) => pairs.mapWithState(step), { context: sc });
  await run.advance("4s");
  expect(run.batches.flat()).toEqual([SIZE, SIZE, SIZE, SIZE]);
  await run.stop();
});

/** The warnings of a new Context over some batches. */
async function warningsOf(fn, changes) {
  const context = ownContext({ master: "local[1]", logLevel: "error" });
  const warnings = [];
  context.events$.subscribe((event) => event.kind === "warning" && warnings.push(event.message));
  const run = testStream([], (numbers) => numbers.map(fn), { context });
  for (const change of changes) {
    change();
    run.send([1]);
    await run.advance("1s");
  }
  await run.stop();
  return warnings;
}

sweep("a large variable that cannot be reused gets one warning, with its name and the cure", async () => {
  const users = new Map(upTo(15_000).map((id) => [id, { id, a: 1, b: 2 }]));
  const prices = new Map(upTo(50_000).map((id) => [id, id]));
  expect(await warningsOf((id) => users.get(id).a * prices.get(id), unchanged(3))).toEqual([
    expect.stringMatching(/^map at captured-tables.test.ts:\d+: the captured `users` is large.*sc\.broadcast/),
  ]);
});

sweep.each([
  ["is only looked up", "Map", `return t.get("é1") + [...t.keys()].length`, 0, 0],
  ["is looked up in a field", "Set", `return box.t?.has("é1")`, 0, 0],
  ["changes now and then", "Map", `return t.size`, 3, 0],
  ["is a frozen object", "frozen", `return Object.hasOwn(t, "é1")`, 0, 0],
  ["changes in every batch", "Map", `return t.size`, 1, 1],
  ["is passed to a function", "Map", `return Boolean(t)`, 0, 1],
  ["is an object", "object", `return t.é1`, 0, 1],
])("the warnings for a table that %s", async (_, kind, body, period, count) => {
  const all = entries(100_000);
  const table = {
    Map: () => new Map(all),
    Set: () => new Set(all.map(([key]) => key)),
    object: () => Object.fromEntries(all),
    frozen: () => Object.freeze(Object.fromEntries(all)),
  }[kind]();
  const changes = upTo(7).map((batch) => () => batch % period === 0 && table.set("é1", -batch));
  expect(await warningsOf(capturing(table, body), changes)).toHaveLength(count);
});
