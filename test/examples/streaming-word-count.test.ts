import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { directoryWith, freePort, listenOnLoopback, millrace, start } from "../cli/millrace.js";
import { describeWithSharedData, outputLines, sharedData, tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";

const EXAMPLE = ["example", "streaming-word-count", "-m", "local[2]"];
const A_PRINTED_COUNT = /^\(\p{L}+,\d+\)$/mu;

/** The counts of each batch that has any. */
function batchesIn(directory: string) {
  return readdirSync(directory)
    .sort()
    .map((name) => outputLines(join(directory, name)).map((line) => line.slice(1, -1).split(",")))
    .filter((pairs) => pairs.length > 0)
    .map((pairs) => new Map(pairs.map(([word, count]) => [word, Number(count)])));
}

function totalsIn(directory: string) {
  const totals = new Map<string, number>();
  for (const [word, count] of batchesIn(directory).flatMap((batch) => [...batch])) {
    totals.set(word, (totals.get(word) ?? 0) + count);
  }
  return totals;
}

sweep("with no arguments it counts the Bible, ends well on Ctrl-C, and leaves only its output", async () => {
  const [cwd, TMPDIR] = [tempDir(), tempDir()];
  const example = start(EXAMPLE, { cwd, env: { TMPDIR } });
  await example.printed(/^-{43}\nTime: \d+ ms\n-{43}\n\(/m);
  example.pressControlC();
  expect(await example.ended).toMatchObject({ code: 0, stderr: "" });

  for (const name of readdirSync(join(cwd, "output"))) expect(name).toMatch(/^wc-streaming-\d+000\.out$/);
  const [first] = batchesIn(join(cwd, "output"));
  const copies = first.get("pygarg")!;
  expect([first.get("winefat"), first.get("honeycomb"), first.get("Gen")]).toEqual([2, 9, 1533].map((n) => n * copies));
  expect([readdirSync(cwd), readdirSync(TMPDIR)]).toEqual([["output"], []]);
});

test("it feeds a user's directory, reads what was there, and removes only its own copies", async () => {
  const cwd = directoryWith({ "landing/mine.txt": "Mine", "data.txt": "Über über, 42 über\n\n..Ωμέγα" });
  const result = await millrace(
    [...EXAMPLE, "--in", "landing", "-d", "data.txt", "--out", "out/w", "--term", "1", "-q"],
    { cwd },
  );
  expect(result).toMatchObject({ code: 0, stdout: "", stderr: "" });
  expect(Object.fromEntries(totalsIn(join(cwd, "out")))).toEqual({ Mine: 1, Über: 1, über: 2, Ωμέγα: 1 });
  expect(readdirSync(join(cwd, "landing"))).toEqual(["mine.txt"]);
});

sweep("with --sql it gives the same counts", async () => {
  const cwd = directoryWith({ "landing/mine.txt": "one two two" });
  const result = await millrace([...EXAMPLE, "--sql", "--in", "landing", "--out", "out/w", "--term", "1"], { cwd });
  expect(result).toMatchObject({ code: 0, stderr: "" });
  expect(Object.fromEntries(totalsIn(join(cwd, "out")))).toEqual({ one: 1, two: 2 });
});

sweep("given only a directory it feeds nothing, and with --terminate 0 runs until it is told to stop", async () => {
  const cwd = directoryWith({ "landing/mine.txt": "one two two" });
  const example = start([...EXAMPLE, "--inpath", "landing", "--outpath", "out/w", "--terminate", "0"], { cwd });
  await example.printed(A_PRINTED_COUNT);
  example.child.kill("SIGTERM");
  expect(await example.ended).toMatchObject({ code: 0 });
  expect(Object.fromEntries(totalsIn(join(cwd, "out")))).toEqual({ one: 1, two: 2 });
});

sweep("it ends when someone else's socket feed ends", async () => {
  const cwd = tempDir();
  const { server, port } = await listenOnLoopback();
  const example = start([...EXAMPLE, "-s", `127.0.0.1:${port}`, "-o", "out/w", "--term", "0"], { cwd });
  const [client] = await once(server, "connection");
  server.close();
  client.end("one two\ntwo");
  expect(await example.ended).toMatchObject({ code: 0 });
  expect(Object.fromEntries(totalsIn(join(cwd, "out")))).toEqual({ one: 1, two: 2 });
});

sweep("it fails with the feeder's sentence when the feeder cannot start", async () => {
  expect(await millrace([...EXAMPLE, "--data", "absent.txt"])).toMatchObject({
    code: 1,
    stderr: "error: The file to replay absent.txt does not exist. Check the path.\n",
  });
});

describeWithSharedData("one copy of the workshop's Bible", () => {
  const data = sharedData("workshop/kjvdat.txt");

  sweep.each([
    ["a directory", async () => ["--term", "1"]],
    ["a socket", async () => ["--term", "0", "--socket", `127.0.0.1:${await freePort()}`]],
  ])("from %s gives Spark's counts, and a plain loop's", async (_, source) => {
    const cwd = tempDir();
    expect(await millrace([...EXAMPLE, "--data", data, ...(await source())], { cwd })).toMatchObject({ code: 0 });

    const totals = totalsIn(join(cwd, "output"));
    expect(["winefat", "honeycomb", "bone", "nobleman", "pygarg"].map((word) => totals.get(word))).toEqual([
      2, 9, 19, 3, 1,
    ]);
    const expected = new Map<string, number>();
    for (const word of readFileSync(data, "utf8").split(/[^A-Za-z]+/)) {
      if (word) expected.set(word, (expected.get(word) ?? 0) + 1);
    }
    expect(Object.fromEntries(totals)).toEqual(Object.fromEntries(expected));
  });
});
