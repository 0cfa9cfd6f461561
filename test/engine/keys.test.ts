import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { hashKey, keysEqual } from "../../src/task/keys/equality.js";
import { KeyTable } from "../../src/task/keys/key-table.js";
import { compareNaturally } from "../../src/task/keys/order.js";
import { hashPartitionOf } from "../../src/task/keys/partition.js";

/** Each makes a new object every time, and no two make equal keys. */
const KINDS = [
  (n) => n,
  (n) => n + 0.5,
  (n) => String(n),
  (n) => BigInt(n),
  (n) => new Date(n),
  (n) => [n, "a"],
  (n) => ({ n }),
  (n) => Buffer.from([n]),
  (n) => new Set([n]),
  (n) => new Map([[n, n]]),
];
const keyFor = (name: number) => KINDS[name % KINDS.length](Math.floor(name / KINDS.length));

test("a KeyTable agrees with a list, through inserts, removals and growth", () => {
  const step = fc.tuple(fc.constantFrom("insert", "insert", "remove"), fc.nat(250));
  const property = fc.property(fc.array(step, { maxLength: 900, size: "max" }), (steps) => {
    const table = new KeyTable();
    const names: number[] = [];
    for (const [action, name] of steps) {
      const at = names.indexOf(name);
      if (table.indexOf(keyFor(name)) !== at) return false;
      if (action === "insert") {
        if (table.insert(keyFor(name)) !== (at < 0 ? names.push(name) - 1 : at)) return false;
      } else if (at >= 0) {
        table.remove(keyFor(name));
        names[at] = names.at(-1);
        names.pop();
      }
    }
    const agrees = table.keys.length === names.length && names.every((name, at) => table.indexOf(keyFor(name)) === at);
    table.clear();
    return agrees && names.every((name) => table.indexOf(keyFor(name)) === -1);
  });
  fc.assert(property, { seed: 1, numRuns: 80 });
});

test.each([
  [0, -0],
  [NaN, NaN],
  [
    { a: 1, b: [2] },
    { b: [2], a: 1 },
  ],
  [new Set([1, 2]), new Set([2, 1])],
  [Buffer.from([1]), Uint8Array.of(1)],
])("%p and %p are one key", (a, b) => {
  expect([keysEqual(a, b), hashKey(a, 7), hashPartitionOf(a, 97)]).toEqual([
    true,
    hashKey(b, 7),
    hashPartitionOf(b, 97),
  ]);
});

test.each([
  [null, undefined],
  [[], {}],
  [{ a: undefined }, {}],
  [{ a: undefined }, { b: undefined }],
  [
    [1, 2],
    [2, 1],
  ],
  [Int8Array.of(1), Uint8Array.of(1)],
])("%p and %p are two keys", (a, b) => {
  expect([keysEqual(a, b), keysEqual(b, a)]).toEqual([false, false]);
});

test("strings and integers go to the partitions that Java's hashCode gives", () => {
  // "hello".hashCode() is 99162322, and "polygenelubricants".hashCode() is -2147483648.
  expect(["hello", "polygenelubricants", -1, null].map((key) => hashPartitionOf(key, 1000))).toEqual([
    322, 352, 999, 0,
  ]);
});

test("the natural order runs through every kind of value", () => {
  const ordered = [
    null,
    false,
    true,
    -Infinity,
    1n,
    1.5,
    NaN,
    "B",
    "a",
    new Date(0),
    Buffer.of(1),
    [],
    [1],
    [1, 0],
    [2],
  ];
  expect(ordered.toReversed().sort(compareNaturally)).toEqual(ordered);
});
