import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { outputsIn, sc, scriptedSource, virtualStream } from "../streaming/support.js";
import { tempDir } from "../support/files.js";

test("two running streams cannot share a prefix", async () => {
  const folder = tempDir();
  const [first, second, third] = [1, 2, 3].map((record) => {
    const { ssc } = virtualStream();
    ssc.queueStream([[record]]).saveAsTextFiles(join(folder, "a"));
    return ssc;
  });
  await first.start();
  await expect(second.runOnce()).rejects.toThrow(`Another running stream writes ${folder}/a-*`);
  await first.stop();
  await third.runOnce();
  expect(outputsIn(folder)).toEqual({ "a-1000": ["1"], "a-2000": ["3"] });
});

test("a retry does not take somebody else's directory for its own", async () => {
  const folder = tempDir();
  const { ssc } = virtualStream();
  const source = scriptedSource(sc, [[1]]);
  const numbers = ssc.sourceStream(source);
  numbers.foreachRDD(() => {
    mkdirSync(join(folder, "a-1000"));
    writeFileSync(join(folder, "a-1000/_SUCCESS"), "");
  });
  numbers.saveAsTextFiles(join(folder, "a"));
  await ssc.start();
  const failure = ssc.awaitTermination().catch((error) => error.message);
  source.stop = () => {};
  await ssc.stop();
  expect([await failure, source.commits]).toEqual([expect.stringContaining("already exists"), []]);
});
