import { mkdirSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { outputsIn, sc, virtualStream } from "../streaming/support.js";
import { tempDir } from "../support/files.js";
import { describeSinkContract } from "../support/contracts.js";

describeSinkContract("saveAsTextFiles", () => {
  const folder = tempDir();
  function refuseEnd(record) {
    if (record === null) throw new Error("broken");
    return record;
  }
  return {
    create() {
      const { ssc } = virtualStream();
      ssc.queueStream([]).saveAsTextFiles(join(folder, "batch"));
      return ssc.graph.sinks[0];
    },
    dataOf: (records) => sc.parallelize(records).node,
    failingAfter: (records) => sc.parallelize([...records, null]).map(refuseEnd).node,
    visible: () => Object.values(outputsIn(folder)).flat(),
  };
});

/** Runs the batches without waiting for the clock, so that their times are ahead of it. */
async function save(folder, batches, options = {}, streamOptions = {}) {
  const { ssc } = virtualStream(streamOptions);
  ssc.queueStream(batches).saveAsTextFiles(join(folder, "b"), "out", options);
  await ssc.runOnce();
  return outputsIn(folder);
}

test("an empty batch is a directory with an empty part, unless skipEmpty", async () => {
  const [folder, skipping] = [tempDir(), tempDir()];
  expect(await save(folder, [[], ["a"]])).toEqual({ "b-1000.out": [], "b-2000.out": ["a"] });
  expect(readdirSync(join(folder, "b-1000.out"))).toEqual(expect.arrayContaining(["_SUCCESS", "part-00000"]));
  await save(skipping, [[], ["a"]], { skipEmpty: true });
  expect(readdirSync(skipping)).toEqual(["b-2000.out"]);
});

test.each([
  [{ count: 2 }, ["b-3000.out", "b-4000.out"]],
  [{ age: "2s" }, ["b-2000.out", "b-3000.out", "b-4000.out"]],
])("retain %j removes only this output's old directories", async (retain, kept) => {
  const folder = tempDir();
  const others = ["b-1.out", "b-1.txt", "c-1.out"];
  for (const name of others) mkdirSync(join(folder, name));
  await save(folder, [["a"], ["b"], ["c"], ["d"]], { retain });
  expect(readdirSync(folder).sort()).toEqual([...others, ...kept].sort());
});

test.each([false, true])("a quick second run overwrites nothing (checkpoint: %s)", async (hasCheckpoint) => {
  const folder = tempDir();
  const options = { checkpoint: hasCheckpoint ? tempDir() : undefined };
  await save(folder, [["a"], ["b"]], {}, options);
  expect(await save(folder, [["c"]], {}, options)).toEqual({
    "b-1000.out": ["a"],
    "b-2000.out": ["b"],
    "b-3000.out": ["c"],
  });
});

test("retain does not remove a new batch for the sake of an earlier run's later times", async () => {
  const folder = tempDir();
  const options = { retain: { count: 2 } };
  await save(folder, [["a"], ["b"], ["c"]], options);
  expect(await save(folder, [["d"]], options)).toEqual({ "b-1000.out": ["d"], "b-3000.out": ["c"] });
});
