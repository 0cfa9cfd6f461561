// The commands of a morning after, for the suites that have other storage or another backend.
import { expect } from "@jest/globals";
import { directoryWith, millrace } from "../cli/millrace.js";

/** `put` writes a file under `root`, and `read` gives the JSON values in the files that a pattern matches. */
export async function checkMorningAfter({ root, put, read, flags = [] }) {
  const cwd = directoryWith({
    "job.mjs": `
      import { Context, StreamingContext } from "millrace";
      const [root, onRecordError, factor] = process.argv.slice(2);
      const sc = new Context();
      const ssc = new StreamingContext(sc, { checkpoint: root + "/state", keepHistory: "1d", onRecordError });
      const add = (key, amount, total) => (total.update((total.getOption() ?? 0) + amount), [key, total.get()]);
      const amounts = ssc
        .csvFileStream(root + "/landing", { withOrigin: true })
        .map(({ value, origin }) => [origin.name[0], Number(BigInt(value.amount)) * factor]);
      amounts.mapWithState(add, { name: "totals" }).foreachRDD((rdd, time, batch) => rdd.count());
      amounts
        .updateStateByKey((all, total = 0) => all.reduce((a, b) => a + b, total))
        .saveAsJsonFiles(root + "/out/sums", { compression: "gzip" });
      await ssc.runOnce();
      await sc.stop();`,
  });
  const run = (onRecordError, factor) => millrace(["run", ...flags, "job.mjs", root, onRecordError, factor], { cwd });
  async function command(...args) {
    const ended = await millrace([...args, "--checkpoint", `${root}/state`], { cwd });
    expect(ended).toMatchObject({ code: 0 });
    return ended.stdout;
  }
  const inspect = async (...args) => JSON.parse(await command("inspect", ...args, "--json"));

  put("landing/a1.csv", "amount\n1\n2\n");
  expect(await run("fail", "1")).toMatchObject({ code: 0 });
  put("landing/a2.csv", "amount\n4\nx\n");
  expect(await run("fail", "1")).toMatchObject({ code: 1, stderr: expect.stringContaining("landing/a2.csv:3") });
  expect(await run("deadLetter", "1")).toMatchObject({ code: 0 });
  expect(await inspect("files")).toMatchObject([
    { name: "a1.csv", status: "read", records: 2, badRecords: 0 },
    { name: "a2.csv", status: "read", records: 2, badRecords: 1 },
  ]);

  const [letter] = await read("state-dead-letters/*");
  const edited = directoryWith({ letter: JSON.stringify({ ...letter, input: "8" }) });
  await command("redrive", `${edited}/letter`);
  expect(await run("deadLetter", "1")).toMatchObject({ code: 0 });
  const { batches } = (await inspect("files", "a2.csv"))[0];
  await command("rewind", "--to", String(batches[0]));
  expect(await run("deadLetter", "10")).toMatchObject({ code: 0 });

  expect(await inspect("state", "--step", "totals")).toEqual([{ key: "a", value: 123 }]);
  expect((await read("out/*")).map(String)).toEqual(["a,3", "a,43", "a,123"]);
  expect(String(await read("out/.rewound/*/*"))).toBe("a,7,a,15");
}
