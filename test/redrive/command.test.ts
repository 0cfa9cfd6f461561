import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { directoryWith, millrace, start } from "../cli/millrace.js";
import { outputsIn } from "../streaming/support.js";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { redrive as redriveHere } from "../../src/streaming/redrive/redrive.js";

const json = (n) => `${JSON.stringify({ n })}\n`;

test("a folder that is no checkpoint is an error", async () => {
  await expect(redriveHere(tempDir(), [])).rejects.toThrow("There is no checkpoint");
});

sweep("the command says what it did and what it left out, while a stream runs and after it is killed", async () => {
  const job = `
    import { Context, StreamingContext } from "millrace";
    const ssc = new StreamingContext(new Context(), { batchInterval: "100ms", checkpoint: "state" });
    const records = ssc.jsonFileStream("in", { maxRecordSize: 100, settle: 0 });
    records.saveAsJsonFiles("out/n", { skipEmpty: true });
    records.foreachRDD(async (rdd) => (await rdd.collect()).forEach(({ n }) => console.log("got", n)));
    ssc.addStreamingListener({ onDeadLettersWritten: ({ path }) => console.log("letters", path) });
    await (process.argv[2] ? ssc.runOnce() : ssc.start().then(() => ssc.awaitTermination()));`;
  const cwd = directoryWith({ "job.mjs": job, "in/a.jsonl": `${json(1)}{"n":two}\n${json("x".repeat(200))}` });
  const redrive = (...args) => millrace(["redrive", "--checkpoint", "state", ...args], { cwd });
  const running = start(["run", "job.mjs"], { cwd });
  const file = join(cwd, (await running.printed(/letters (.*)\n/))[1], "part-00000");
  writeFileSync(join(cwd, "mended"), readFileSync(file, "utf8").replaceAll("two", "2"));
  expect(await redrive("--dry-run", "mended")).toMatchObject({
    code: 1,
    stdout: "Would queue 1 dead letter.\n",
    stderr: expect.stringMatching(
      /^Left out 1 dead letter: its text is only the start.*\n {2}\S+a\.jsonl:3 \(\S+mended:\d\)\n$/,
    ),
  });
  const calls = Promise.all([redrive("mended"), redrive("mended")]);
  await running.printed(/got 2/);
  running.child.kill("SIGKILL");
  await running.ended;
  expect((await calls).filter(({ stdout }) => stdout.startsWith("Queued 1 dead letter."))).toHaveLength(1);
  await millrace(["run", "job.mjs", "once"], { cwd });
  expect((await redrive()).stdout).toBe("Nothing to redrive.\nSkipped 1 dead letter that had already gone in.\n");
  expect(Object.values(outputsIn(join(cwd, "out"))).flat()).toEqual(['{"n":1}', '{"n":2}']);
});
