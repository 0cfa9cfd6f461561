import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "@jest/globals";
import { Context, StreamingContext } from "millrace";
import { tempDir } from "../support/files.js";
import { container, long } from "./avro-files.js";

const sc = new Context({ master: "local[2]" });
afterAll(() => sc.stop());

const fileOf = (...values: number[]) =>
  container(
    "int",
    values.map((value) => [1, long(value)]),
  );

function landingZone() {
  const [landing, checkpoint] = [tempDir(), join(tempDir(), "state")];
  async function readNew() {
    const ssc = new StreamingContext(sc, { batchInterval: "20ms", checkpoint });
    const seen: number[] = [];
    ssc
      .avroFileStream<number>(landing, { settle: "10ms" })
      .foreachRDD(async (rdd) => seen.push(...(await rdd.collect())));
    await ssc.runOnce();
    return seen.sort();
  }
  return { path: (name: string) => join(landing, name), readNew };
}

test("blocks that are appended to a file are read once", async () => {
  const { path, readNew } = landingZone();
  writeFileSync(path("a.avro"), fileOf(1, 2));
  expect(await readNew()).toEqual([1, 2]);
  appendFileSync(path("a.avro"), fileOf(1, 2, 3, 4).subarray(fileOf(1, 2).length));
  expect(await readNew()).toEqual([3, 4]);
  expect(await readNew()).toEqual([]);
});

test("a cut file gives nothing until it is whole, and holds up no other", async () => {
  const { path, readNew } = landingZone();
  writeFileSync(path("cut.avro"), fileOf(1, 2, 3).subarray(0, -5));
  writeFileSync(path("whole.avro"), fileOf(7));
  expect(await readNew()).toEqual([7]);
  appendFileSync(path("cut.avro"), fileOf(1, 2, 3).subarray(-5));
  expect(await readNew()).toEqual([1, 2, 3]);
});
