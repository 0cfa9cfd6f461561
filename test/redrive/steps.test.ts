import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { outputsIn } from "../streaming/support.js";
import { sweep } from "../support/sweep.js";
import { site, whys } from "./support.js";

function toNumber(text) {
  if (!/^\d+$/.test(text)) throw new Error(`${text} is not a number`);
  return Number(text);
}

const refuse = () => {
  throw new Error("refused");
};

test("a branch that has the record does not get it again, though the steps have moved", async () => {
  const s = site();
  s.deliver("a.txt", "1\nx\n");
  await s.run((ssc, landing) => {
    const lines = ssc.textFileStream(landing);
    return [lines, lines.tryMap((line) => line), lines.tryMap(toNumber)];
  });
  expect((await s.redrive()).queued).toMatchObject([{ entry: "step" }]);
  const { records, batches } = await s.run((ssc, landing) => {
    const lines = ssc.textFileStream(landing);
    return [lines, lines.tryMap((line) => line), lines.tryMap((line) => line.length)];
  });
  expect(records).toEqual([[], [], [1]]);
  expect(batches).toMatchObject([{ numRecords: 1, numRedrivenLetters: 1 }]);
});

test("a letter on which a plain map throws is a dead letter again, and new input still stops the stream", async () => {
  const s = site();
  const job = (ssc, landing) => ssc.jsonFileStream(landing).map(({ n }) => toNumber(n));
  s.deliver("a.json", '{"n":"1"}\n{"n":\n{"n":"3"}\n');
  await s.run(job);
  s.edit(() => ({ text: '{"n":"two"}' }));
  await s.redrive();
  s.deliver("b.json", '{"n":"4"}\n');
  expect((await s.run(job)).records).toEqual([[4]]);
  expect(s.latest()).toMatchObject([{ reason: "two is not a number", file: join(s.landing, "a.json"), line: 2 }]);

  s.edit(() => ({ input: '{"n":"2"}' }));
  await s.redrive();
  expect((await s.run(job)).records).toEqual([[2]]);
  s.deliver("c.json", '{"n":"five"}\n');
  await expect(s.run(job)).rejects.toThrow("five is not a number");
});

sweep("the siblings of a flatMap do not go in again", async () => {
  const s = site();
  s.deliver("a.txt", "0\n1 x 3 x\n");
  const job = (ssc, landing) =>
    ssc
      .textFileStream(landing)
      .flatMap((line) => line.split(" "))
      .tryMap(toNumber);
  await s.run(job);
  const before = s.latest();
  await s.redrive();
  await s.run(job);
  expect(before[0]).toMatchObject({ file: join(s.landing, "a.txt"), line: 2, input: "1 x 3 x" });
  expect(s.latest().map(({ file, line, text }) => [file, line, text])).toEqual(
    before.map(({ file, line, text }) => [file, line, text]),
  );
  s.edit(() => ({ text: "2" }));
  await s.redrive();
  expect((await s.run(job)).records).toEqual([[2, 2]]);
});

sweep("a pair after a shuffle is edited as it is shown, and found after tryMap became map", async () => {
  const s = site();
  s.deliver("a.txt", "a,b\na,b\n");
  const counts = (ssc, landing) => ssc.textFileStream(landing).countByValue();
  await s.run((ssc, landing) => counts(ssc, landing).tryMap(refuse));
  s.edit(() => ({ text: "(c,3)" }));
  expect(whys(await s.redrive())).toEqual([expect.stringContaining("JSON array")]);
  s.edit(() => ({ text: "(c,d,2)" }));
  await s.redrive();
  expect((await s.run((ssc, landing) => counts(ssc, landing).map((pair) => pair))).records).toEqual([[["c,d", 2]]]);
});

sweep("a step below a window takes its letters at a slide", async () => {
  const s = site();
  s.deliver("a.txt", "x\n");
  const job = (ssc, landing) => ssc.textFileStream(landing).window("5s", "5s").tryMap(toNumber);
  await s.run(job, { startTime: 4000 });
  s.edit(() => ({ text: "2" }));
  await s.redrive();
  const stopped = s.open({ startTime: 6000 });
  job(stopped.ssc, s.landing).foreachRDD(() => {});
  await stopped.ssc.start();
  await stopped.ssc.stop();
  expect(stopped.completed()).toEqual([]);
  const { records, batches } = await s.run(job, { startTime: 6000 });
  expect([records, batches.map(({ batchTime }) => batchTime)]).toEqual([[[2]], [10_000]]);
});

sweep("only the output that rejected a record gets it", async () => {
  const s = site();
  s.deliver("a.jsonl", '{"a":1}\n{"a":2,"b":3}\n');
  const job = (columns) => (ssc, landing) => {
    const rows = ssc.jsonFileStream(landing).repartition(1);
    rows.saveAsCsvFiles(join(s.root, "out", "rows"), { columns, header: false });
    return rows;
  };
  await s.run(job(undefined));
  await s.redrive();
  expect((await s.run(job(["a", "b"]))).records).toEqual([[]]);
  expect(Object.values(outputsIn(join(s.root, "out"))).flat()).toEqual(["1", "2,3"]);
});

sweep("a letter whose step is gone is a dead letter again", async () => {
  const s = site();
  s.deliver("a.txt", "x\n");
  const words = (ssc, landing) => ssc.textFileStream(landing).flatMap((line) => [line]);
  await s.run((ssc, landing) => words(ssc, landing).tryMap(toNumber));
  await s.redrive();
  expect(
    (
      await s.run((ssc, landing) =>
        ssc
          .textFileStream(landing)
          .glom()
          .foreachRDD(() => {}),
      )
    ).batches,
  ).toMatchObject([{ numBadRecords: 1 }]);
  expect(s.latest()).toMatchObject([{ text: "x", reason: expect.stringContaining("--from-source") }]);
});

sweep("where a record could arrive twice, the command says so and needs --from-source", async () => {
  const s = site();
  s.deliver("a.txt", "http://a/\n");
  const job = (fn) => (ssc, landing) => {
    const urls = ssc.textFileStream(landing).map((line) => new URL(line));
    return [urls.map(String), urls.tryMap(fn)];
  };
  await s.run(job(refuse));
  expect(whys(await s.redrive())).toEqual([expect.stringMatching(/not plain data.*twice.*--from-source/)]);
  await s.redrive([], { fromSource: true });
  expect((await s.run(job((url) => url.host))).records).toEqual([["http://a/"], ["a"]]);
});

sweep.each(["tryMap", "map"])(
  "a mend above %s applies to its letter, which keeps its header and origin",
  async (method) => {
    const s = site();
    s.deliver("a.csv", "m;n\na;1\nb; 2\n");
    const job = (clean) => (ssc, landing) => {
      const rows = ssc
        .csvFileStream(landing, { withOrigin: true })
        .map(({ value, origin }) => ({ n: clean(value.n), place: `${origin.name}@${origin.offset}` }));
      return rows[method](({ n, place }) => [toNumber(n), place]);
    };
    const options = method === "map" ? { onRecordError: "deadLetter" } : {};
    for (let round = 0; round < 2; round++) {
      await s.run(
        job((text) => text),
        options,
      );
      expect(s.latest()).toMatchObject([{ file: join(s.landing, "a.csv"), line: 3, input: "b; 2", header: "m;n" }]);
      expect((await s.redrive()).queued).toMatchObject([{ entry: "source" }]);
    }
    expect(
      (
        await s.run(
          job((text) => text.trim()),
          options,
        )
      ).records,
    ).toEqual([[[2, "a.csv@8"]]]);
  },
);

sweep("an edit to a step's input is kept when a later step rejects the record", async () => {
  const s = site();
  s.deliver("a.txt", "n=x\n");
  const job = (last) => (ssc, landing) =>
    ssc
      .textFileStream(landing)
      .map((line) => line.slice(2))
      .tryMap(toNumber)
      .tryMap(last);
  await s.run(job(refuse));
  s.edit(() => ({ text: "2" }));
  await s.redrive();
  await s.run(job(refuse));
  const file = join(s.landing, "a.txt");
  expect(s.latest()).toMatchObject([
    { origin: expect.stringContaining(`, on ${file}:1`), reason: "refused", file, line: 1 },
  ]);
  await s.redrive();
  expect((await s.run(job((n) => n + 1))).records).toEqual([[3]]);
});

sweep("letters that all fail again do not stop the stream at the ceiling", async () => {
  const s = site();
  s.deliver("a.txt", "1\n".repeat(100) + "x\n".repeat(20));
  const run = () => s.run((ssc, landing) => ssc.textFileStream(landing).map(toNumber), { onRecordError: "deadLetter" });
  await run();
  await s.redrive();
  expect((await run()).batches).toMatchObject([{ numRedrivenLetters: 20, numBadRecords: 20 }]);
});

sweep("state gets a record that its function rejected once", async () => {
  const s = site();
  s.deliver("a.txt", "a 1\na x\n");
  const job = (ssc, landing) =>
    ssc
      .textFileStream(landing)
      .map((line) => line.split(" "))
      .mapWithState((_, text, state) => {
        state.update((state.exists() ? state.get() : 0) + toNumber(text));
        return state.get();
      });
  await s.run(job, { onRecordError: "deadLetter" });
  s.edit(({ text }) => ({ text: text.replace("x", "2") }));
  await s.redrive();
  expect((await s.run(job, { onRecordError: "deadLetter" })).records).toEqual([[3]]);
});

sweep("below a sliding window there is no promise, so it needs --allow-duplicates", async () => {
  const s = site();
  s.deliver("a.txt", "x\n");
  await s.run((ssc, landing) => ssc.textFileStream(landing).window("3s", "1s").tryMap(toNumber));
  expect(whys(await s.redrive())).toEqual([expect.stringMatching(/twice.*--allow-duplicates/)]);
  expect((await s.redrive([], { allowDuplicates: true })).queued).toHaveLength(1);
});
