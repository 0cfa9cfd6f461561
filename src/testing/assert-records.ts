import assert from "node:assert/strict";
import { show } from "../support/show.js";

/** The likely cure for each way in which a connector's records can be wrong. */
export type Hints = Readonly<Record<"missing" | "repeated" | "unknown" | "reordered", string>>;

/** Like `assert.deepEqual`, with a message that says what kind of difference there is. */
export function assertSameRecords(actual: readonly string[], expected: readonly string[], hints: Hints): void {
  const surplus = new Map<string, number>();
  for (const record of actual) surplus.set(record, (surplus.get(record) ?? 0) + 1);
  for (const record of expected) surplus.set(record, (surplus.get(record) ?? 0) - 1);
  const extra = [...surplus.keys()].filter((record) => surplus.get(record)! > 0);
  const missing = [...surplus.keys()].filter((record) => surplus.get(record)! < 0);
  const known = new Set(expected);
  const unknown = extra.filter((record) => !known.has(record));
  assert.ok(unknown.length === 0, `These records were not expected: ${show(unknown)}. ${hints.unknown}`);
  assert.ok(missing.length === 0, `These records are missing: ${show(missing)}. ${hints.missing}`);
  assert.ok(extra.length === 0, `These records came more than once: ${show(extra)}. ${hints.repeated}`);
  assert.deepEqual(actual, expected, `The records are out of order: ${show(actual)}. ${hints.reordered}`);
}
