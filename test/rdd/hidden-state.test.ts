import { createRequire } from "node:module";
import { expect, test } from "@jest/globals";
import { sharedContext } from "../engine/harness.js";
import { tempDir } from "../support/files.js";
import { writeFiles } from "../support/programs.js";

const sc = sharedContext();
const keyCount = (keys) => keys.distinct().count();

/** Each makes, wherever it is called, an object whose number is in no property. */
const IN_WEAK_COLLECTIONS = {
  "a WeakMap that a factory fills": (number) => {
    const numbers = new WeakMap();
    class Made {
      get number() {
        return numbers.get(this);
      }
    }
    const made = new Made();
    numbers.set(made, number);
    return made;
  },
  "a WeakMap behind a helper object": (number) => {
    class Slots {
      entries = new WeakMap();
      of(owner) {
        return this.entries.get(owner) ?? this.entries.set(owner, {}).get(owner);
      }
    }
    const helpers = { slots: new Slots() };
    const stateOf = (owner) => helpers.slots.of(owner);
    function Helped() {
      stateOf(this).number = number;
    }
    return new Helped();
  },
  "a WeakSet behind a bound function": () => {
    const marked = new WeakSet();
    const isMarked = marked.has.bind(marked);
    class Marked {
      isMarked() {
        return isMarked(this);
      }
    }
    const made = new Marked();
    marked.add(made);
    return made;
  },
};

test.each(Object.entries(IN_WEAK_COLLECTIONS))("state in %s is refused", async (_, make) => {
  const made = sc.range(3, 4, 1, 1).map((number) => make(number));
  const reason = /keeps private state in a Weak(Map|Set) \(`[\w ]+`\)/;
  await expect(made.collect()).rejects.toThrow(reason);
  await expect(keyCount(made)).rejects.toThrow(new RegExp(`cannot be a key.*${reason.source}`));
  const captured = make(1);
  await expect(made.map(() => captured).count()).rejects.toThrow(reason);
});

test("a package's instance is refused only if it is in the package's WeakMap", async () => {
  const folder = writeFiles(tempDir(), {
    "node_modules/ids/index.cjs": `
      const labels = new WeakMap();
      exports.Id = class Id {
        constructor(number, label) { this.number = number; if (label) labels.set(this, label); }
        toString() { return labels.get(this) ?? "#" + this.number; }
      };`,
  });
  const { Id } = createRequire(import.meta.url)(`${folder}/node_modules/ids/index.cjs`);
  expect(
    (
      await sc
        .parallelize([new Id(1), new Id(1)])
        .distinct()
        .collect()
    ).map(String),
  ).toEqual(["#1"]);
  const labelled = sc.range(0, 2, 1, 1).map((at) => new Id(1, at && "one"));
  await expect(labelled.collect()).rejects.toThrow("keeps private state in a WeakMap (`labels`)");
});

const seenOnDriver = new WeakSet();

test("a WeakSet that the class does not use is no obstacle", async () => {
  class Point {
    x = 1;
  }
  const point = new Point();
  seenOnDriver.add(point);
  expect(await sc.parallelize([point]).collect()).toEqual([point]);
});

const notes = new WeakMap();

test("a plain object in a WeakMap that each worker made is refused", async () => {
  const noted = sc.range(2, 4, 1, 1).map((number) => {
    const record = {};
    notes.set(record, number);
    return record;
  });
  expect(await noted.map((record) => notes.get(record)).collect()).toEqual([2, 3]);
  await expect(noted.collect()).rejects.toThrow("keeps private state in a WeakMap (`notes`)");
  await expect(keyCount(noted)).rejects.toThrow("cannot be a key");
});

const TAG = Symbol("tag");

class Row {
  id = 0;
}

test.each([
  ["a non-enumerable property of a plain object", () => ({ id: 0 }), "tag"],
  ["a non-enumerable property of an instance", () => new Row(), "tag"],
  ["a symbol of a plain object", () => ({ id: 0 }), TAG],
  ["a symbol of an instance", () => new Row(), TAG],
])("%s crosses, and is refused in a key", async (_, make, key) => {
  const rows = sc
    .range(0, 500, 1, 1)
    .map((at) => (at === 77 ? Object.defineProperty(make(), key, { value: "kept" }) : make()));
  const copies = await rows.repartition(2).collect();
  expect(copies.map((row) => row[key]).filter(Boolean)).toEqual(["kept"]);
  await expect(keyCount(rows)).rejects.toThrow(/cannot be a key.*(non-enumerable property `tag`|Symbol\(tag\))/);
});

test.each([
  ["Headers", () => new Headers({ a: "1" })],
  ["Intl.Locale", () => new Intl.Locale("fr")],
  ["Intl.DateTimeFormat", () => new Intl.DateTimeFormat("fr")],
])("the internal slots of %s are refused", async (_, make) => {
  const made = sc.range(1).map(() => ({ inner: make() }));
  await expect(made.collect()).rejects.toThrow("cannot travel");
  await expect(keyCount(made)).rejects.toThrow("cannot be a key");
  await expect(made.saveAsJsonFile(`${tempDir()}/out`)).rejects.toThrow("has no fields to write");
});

test("properties that were added to arrays and Maps cross", async () => {
  const made = sc.range(3).map((total) => [[1], new Map()].map((each) => Object.assign(each, { total })));
  expect((await made.collect()).flat().map(({ total }) => total)).toEqual([0, 0, 1, 1, 2, 2]);
});

test("a boxed value and a closure cross, and are refused as keys", async () => {
  const made = sc.range(5, 6).map((number) => [Object(number), { read: () => number }]);
  const [[boxed, { read }]] = await made.collect();
  expect([boxed.valueOf(), read()]).toEqual([5, 5]);
  await expect(keyCount(made.keys())).rejects.toThrow("cannot be a key");
  await expect(keyCount(made.values())).rejects.toThrow("cannot be a key");
});
