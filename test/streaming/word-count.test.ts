import { readFileSync } from "node:fs";
import { afterAll, expect, test } from "@jest/globals";
import { Context } from "millrace";
import { feeder } from "../../test/sources/sockets.js";
import { describeWithSharedData, sharedData, tempDir } from "../support/files.js";
import { gather, nextEvent, streamIn } from "./support.js";

describeWithSharedData("one copy of the Bible in one batch, on one worker", () => {
  const context = new Context({ master: "local[1]" });
  afterAll(() => context.stop());
  const bible = () => readFileSync(sharedData("workshop/kjvdat.txt"), "utf8");

  const countWords = (lines) =>
    gather(
      lines
        .flatMap((line) => line.split(/[^\p{L}]+/u))
        .filter((word) => word !== "")
        .map((word) => [word, 1])
        .reduceByKey((a, b) => a + b),
    );

  function expectCounts([[, pairs], ...later], { numRecords }) {
    const counts = Object.fromEntries(pairs);
    const plain = new Map();
    for (const [word] of bible().matchAll(/\p{L}+/gu)) plain.set(word, (plain.get(word) ?? 0) + 1);
    expect(counts).toMatchObject({ winefat: 2, honeycomb: 9, bone: 19, nobleman: 3, pygarg: 1 });
    expect(counts).toEqual(Object.fromEntries(plain));
    expect(pairs).toHaveLength(plain.size);
    expect(later.map(([, records]) => records)).toEqual([[]]);
    expect(numRecords).toBe(bible().trimEnd().split("\n").length);
  }

  test("from a directory", async () => {
    const { ssc, landing, deliver, advance, completed } = streamIn(tempDir(), { context });
    const batches = countWords(ssc.textFileStream(landing));
    await ssc.start();
    deliver("kjv.txt", bible());
    await advance(2000);
    expectCounts(batches, completed()[0]);
  });

  test("from a socket", async () => {
    const { ssc, advance, completed } = streamIn(tempDir(), { context });
    const { port, accept } = await feeder();
    const batches = countWords(ssc.socketTextStream("127.0.0.1", port));
    const received = nextEvent(ssc, "receiverStopped");
    await ssc.start();
    (await accept()).end(bible());
    await received;
    await advance(2000);
    expectCounts(batches, completed()[0]);
  });
});
