import { join } from "node:path";
import { describe, expect, test } from "@jest/globals";
import * as v from "valibot";
import { z } from "zod";
import { sharedContext } from "../engine/harness.js";
import { record, written } from "../formats/avro-files.js";
import { fileWith } from "../formats/reading.js";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";

const sc = sharedContext();

const Order = v.object({
  id: v.string(),
  total: v.pipe(v.unknown(), v.transform(Number), v.minValue(0, "is negative")),
  currency: v.optional(v.string(), "EUR"),
});
const Reachable = z.string().refine(async (line) => {
  if (line === "b") throw new Error("down");
  // The task must outlast the rejection.
  return new Promise((resolve) => setImmediate(resolve, true));
});
const skipping = { validate: Order, onBadRecord: "skip" } as const;
const ORDERS = [
  { id: "a", total: 1 },
  { id: "b", total: -1 },
];
const jsonLines = (records) => records.map((each) => `${JSON.stringify(each)}\n`).join("");

test("records become the schema's output, and one that fails stops the job with its place and the message", async () => {
  const path = fileWith("id,total\na,1\nb,-1\n");
  expect(await sc.csvFile(path, 2, skipping).collect()).toEqual([{ id: "a", total: 1, currency: "EUR" }]);
  await expect(sc.csvFile(path, { validate: Order }).count()).rejects.toThrow(
    `Bad record at ${path}:3: it fails validation (total: is negative). It reads "b,-1".`,
  );
});

describe("no fast way hides anything from the validator", () => {
  test("fields that the job does not read", async () => {
    const json = sc.jsonFile(fileWith(jsonLines(ORDERS)), skipping);
    const avro = sc.avroFile(fileWith(await written(record({ id: "string", total: "int" }), ORDERS)), skipping);
    for (const orders of [json, avro]) {
      const ids = orders.filter((order) => order.currency === "EUR").map((order) => order.id);
      expect(await ids.collect()).toEqual(["a"]);
      expect(ids.toDebugString()).not.toContain("reads only");
    }
  });

  test("lines that the job splits or searches", async () => {
    const validate = v.pipe(v.string(), v.maxLength(3), v.toUpperCase());
    const lines = sc.textFile(fileWith("a b\ntoo long A\n".repeat(5000)), { validate, onBadRecord: "skip" });
    expect(await lines.filter((line) => line.includes("A")).count()).toBe(5000);
    const counts = lines.flatMap((line) => line.split(" ")).map((word) => [word, 1]);
    expect((await counts.reduceByKey((a, b) => a + b).collect()).sort()).toEqual([
      ["A", 5000],
      ["B", 5000],
    ]);
  });
});

test("a message is named by its place in its mbox", async () => {
  const message = (subject) =>
    `From a@b Mon Jan  1 00:00:00 2024\nFrom: a@b\nDate: 1 Jan 2024 00:00 +0000\nSubject: ${subject}\n\nx\n\n`;
  const path = fileWith(message("long enough") + message("no"), "box.mbox");
  const options = { fields: ["subject"], validate: v.object({ subject: v.pipe(v.string(), v.minLength(3)) }) };
  expect(await sc.mailFile(path, { ...options, onBadRecord: "skip" }).collect()).toEqual([{ subject: "long enough" }]);
  await expect(sc.mailFile(path, options).count()).rejects.toThrow(
    `${path} at byte ${message("long enough").length}: it fails validation (subject: `,
  );
});

test("an async schema runs on the workers", async () => {
  const validate = v.pipeAsync(
    v.string(),
    v.checkAsync(async (line) => line !== "b"),
  );
  expect(await sc.textFile(fileWith("a\nb\nc"), { validate, onBadRecord: "skip" }).collect()).toEqual(["a", "c"]);
});

sweep("an async check of zod that throws makes a bad record, and does not end the worker", async () => {
  const lines = sc.textFile(fileWith("b\na\n".repeat(20)), { validate: Reachable, onBadRecord: "skip" });
  expect(await lines.count()).toBe(20);
});

sweep("a zod schema may be written in the options", async () => {
  const totals = sc.csvFile(fileWith("total\n1\n2\n"), { validate: z.object({ total: z.coerce.number() }) });
  expect(await totals.collect()).toEqual([{ total: 1 }, { total: 2 }]);
});

test.each([
  [{ validate: (row) => row }, "Pass the schema itself"],
  [{ validate: { parse() {} } }, "zod has had one since 3.24"],
  [{ validate: { id: "string" } }, "csvFile's validate must be a Standard Schema"],
  [{ validate: null }, "but is null"],
  [{ validate: { "~standard": { version: 2, validate() {} } } }, "follows version 2"],
  [{ validator: Order }, 'Did you mean "validate"?'],
  [{ schema: Order }, "Pass that as { validate }"],
])("the options %p are refused at once", (options, message) => {
  expect(() => sc.csvFile(join(tempDir(), "unread"), options)).toThrow(message);
});

sweep("a DataFrame's reader says how to validate", async () => {
  const path = fileWith("id,total\na,1\nb,-1\n");
  expect(() => sc.read.csv(path, { validate: Order })).toThrow("sc.createDataFrame(sc.csvFile(path, { validate }))");
  expect(await sc.createDataFrame(sc.csvFile(path, skipping)).collect()).toEqual([
    { id: "a", total: 1, currency: "EUR" },
  ]);
});
