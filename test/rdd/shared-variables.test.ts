import { expect, test } from "@jest/globals";
import { sharedContext } from "../engine/harness.js";

const sc = sharedContext();
const five = () => sc.range(0, 5, 1, 3);

test("accumulators add numbers, bigints, lists and what a merge function takes", async () => {
  const [sum, big, list] = [sc.accumulator(100), sc.accumulator(0n), sc.collectionAccumulator()];
  const set = sc.accumulator(new Set(), (a, b) => (b.forEach((item) => a.add(item)), a));
  await five().foreach((n) => (sum.add(n), big.add(2n ** 60n), list.add(n), set.add(new Set([n % 2]))));
  expect([sum.value, big.value, list.value.sort(), set.value.size]).toEqual([110, 5n * 2n ** 60n, [0, 1, 2, 3, 4], 2]);
  for (const accumulator of [sum, set]) accumulator.reset();
  expect([sum.value, set.value.size]).toEqual([100, 0]);
});

test("an RDD counts for each job that computes it, and so once if it is cached", async () => {
  const seen = sc.longAccumulator();
  const counted = five().map(() => seen.add(1));
  await Promise.all([counted.count(), counted.count()]);
  expect(seen.value).toBe(10);
  await Promise.all([counted.cache().count(), counted.count()]);
  expect(seen.value).toBe(15);
});

test("a task cannot read an accumulator, or add text to a sum", async () => {
  const total = sc.doubleAccumulator("total");
  await expect(five().foreach(() => total.value)).rejects.toThrow(/can only add to the accumulator "total"/);
  await expect(five().foreach(() => total.add("1"))).rejects.toThrow(/cannot add a value of type string/);
  expect(total.value).toBe(0);
});

test("a broadcast is a snapshot, which each worker decodes once", async () => {
  const table = { visits: 0, name: "before" };
  const shared = sc.broadcast(table);
  table.name = "after";
  const visits = sc.range(0, 6, 1, 6).map(() => [shared.value.name, ++shared.value.visits]);
  expect(await visits.filter(([name, count]) => name === "before" && count === 1).count()).toBeLessThanOrEqual(2);
  shared.unpersist();
  expect(await visits.first()).toEqual(["before", 1]);
});

test("a destroyed broadcast is an error on the driver and in a task", async () => {
  const shared = sc.broadcast([1]);
  await five().foreach(() => shared.value);
  shared.destroy();
  expect(() => shared.value).toThrow(/destroyed/);
  await expect(five().foreach(() => shared.value)).rejects.toThrow(/destroyed/);
});

test("shared variables work inside a broadcast", async () => {
  const [seen, step] = [sc.accumulator(), sc.broadcast(2)];
  const tools = sc.broadcast({ note: () => seen.add(step.value) });
  await five().foreach(() => tools.value.note());
  expect(seen.value).toBe(10);
});

test("an accumulator works in a method of a record's class", async () => {
  const seen = sc.accumulator();
  class Visit {
    note() {
      seen.add(1);
    }
  }
  await sc.parallelize([new Visit(), new Visit()]).foreach((visit) => visit.note());
  expect(seen.value).toBe(2);
});
