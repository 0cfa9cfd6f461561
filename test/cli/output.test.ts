import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect } from "@jest/globals";
import { projectRoot } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { COMMAND, directoryWith, millrace, start, startProgram } from "./millrace.js";

const entriesIn = (stderr) =>
  stderr
    .split("\n")
    .slice(0, -1)
    .map((line) => JSON.parse(line));

describe("with --log-format json, all of standard error is JSON", () => {
  sweep("of a job that warns, prints there and fails", async () => {
    const cwd = directoryWith({
      "a.json": "1\nnope\n",
      "job.mjs": `import { Context } from "millrace";
        process.emitWarning("old");
        console.error('{"msg":"mine"}');
        await new Context().jsonFile("a.json", { onBadRecord: "skip" }).foreach(() => console.error("from\\na worker"));
        throw new Error("the\\nend");`,
    });
    const { code, stderr } = await millrace(["run", "--log-format", "json", "-c", "spark.x=1", "job.mjs"], { cwd });
    const entries = entriesIn(stderr);
    expect(code).toBe(1);
    expect(entries).toContainEqual({ msg: "mine" });
    for (const entry of [
      { level: "warn", kind: "warning", message: expect.stringContaining('"spark.x"') },
      { level: "notice", kind: "stderr", message: expect.stringContaining("Warning: old") },
      { level: "notice", kind: "stderr", message: "from\na worker" },
      { level: "warn", kind: "recordsSkipped", count: 1 },
      { level: "error", kind: "failure", message: expect.stringMatching(/^the\nend\n +at .*job\.mjs:5/) },
    ]) {
      expect(entries).toContainEqual(expect.objectContaining(entry));
    }
  });

  sweep.allButFirst([
    ["example matrix --log-format json", 0, "notice", "Wrote output/matrix"],
    ["example --log-format json matrix --nope", 2, "error", "unknown option"],
    ["mail words --log-format json --input absent", 1, "error", "No file or directory matches"],
    ["shell --log-format json", 1, "error", "missing is not defined"],
    ["run --log-format json broken.mjs", 1, "error", "SyntaxError"],
  ])("of %s", async (args, code, level, text) => {
    const cwd = directoryWith({ "broken.mjs": "const = 1;" });
    const result = await millrace(args.split(" "), { cwd, input: args.startsWith("shell") ? "missing\n" : "" });
    expect(result.code).toBe(code);
    expect(entriesIn(result.stderr)).toContainEqual(
      expect.objectContaining({ level, message: expect.stringContaining(text) }),
    );
  });
});

sweep("an error's text cannot pass for another message", async () => {
  const { stderr } = await millrace(["shell", "--log-level", "error"], { input: 'throw "a\\nerror: forged"\n' });
  expect(stderr).toBe("error: a\n  error: forged\n");
});

describe("a closed pipe ends quietly", () => {
  const QUIET = { code: 141, stderr: "" };

  sweep("a command that would go on for ever", async () => {
    const feed = start(["feed", "dir", "a", "landing", "--every", "1ms"], { cwd: directoryWith({ a: "1\n" }) });
    feed.child.stdout.destroy();
    expect(await feed.ended).toMatchObject(QUIET);
  });

  sweep.each([
    ["print, under plain node", [], "lines.print()"],
    [
      "console.log, under millrace run",
      [COMMAND, "run", "--log-level", "warn"],
      "lines.foreachRDD(async (rdd) => console.log(...(await rdd.collect())))",
    ],
  ])("a stream with %s, and the batch that was not shown runs again", async (_, launcher, output) => {
    const cwd = directoryWith({
      "landing/a": "unseen\n",
      "job.mjs": `import { once } from "node:events";
        import { Context, StreamingContext } from "${pathToFileURL(join(projectRoot, "dist/src/index.js"))}";
        const ssc = new StreamingContext(new Context({ master: "local" }), { checkpoint: "state" });
        const lines = ssc.textFileStream("landing");
        ${output};
        await once(process.stdin.resume(), "end");
        await ssc.runOnce();
        console.error("all done");`,
    });
    const run = (input) => startProgram(process.execPath, [...launcher, "job.mjs"], { cwd, input });
    const cut = run(null);
    cut.child.stdout.destroy().on("close", () => cut.child.stdin.end());
    expect(await cut.ended).toMatchObject(QUIET);
    expect(await run("").ended).toMatchObject({ code: 0, stdout: expect.stringContaining("unseen") });
  });
});
