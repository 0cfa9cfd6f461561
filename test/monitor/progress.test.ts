import { randomBytes } from "node:crypto";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { gzipSync } from "node:zlib";
import { afterAll, describe, expect, test } from "@jest/globals";
import { Context } from "millrace";
import { filter, firstValueFrom, map, Subject } from "rxjs";
import { barOf } from "../../src/monitor/progress/bar.js";
import { ProgressDisplay } from "../../src/monitor/progress/display.js";
import { StatusLine } from "../../src/monitor/progress/status-line.js";
import { startProgram } from "../cli/millrace.js";
import { virtualStream } from "../streaming/support.js";
import { projectRoot, tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";

describe("the bar", () => {
  const stage = { label: "count at a.ts:1", number: 1, stageCount: 2, share: 0.25, records: 36e6, elapsedMs: 30_000 };
  const textOf = (changes, columns = 100) => stripVTControlCharacters(barOf({ ...stage, ...changes }, columns));

  test("has the share, the rate, the time left and the stage", () => {
    expect(textOf({})).toBe("━━━━━───────────────  25%  1.2M records/s  1m 30s left  stage 1/2: count at a.ts:1");
  });

  test("guesses nothing before any input is read, and keeps a label as text", () => {
    const text = barOf({ ...stage, share: 0, records: 0, stageCount: 1, label: "a\n\x1b[2J" }, 100);
    expect(text).toMatch(/ 0% {2}30s so far {2}a\\n\\x1b\[2J$/);
  });

  test.each([20, 40, 60])("fits in %p columns", (columns) => expect(textOf({}, columns)).toHaveLength(columns - 1));
});

describe("the status line", () => {
  function screen({ isOutputPiped = false } = {}) {
    const written = [];
    const write = (text) => written.push(text);
    const [terminal, output] = [
      { isTTY: true, write },
      { isTTY: !isOutputPiped, write },
    ];
    // What a terminal would show, given that the status always starts its line.
    const shown = () =>
      written
        .join("")
        .split("\n")
        .map((line) => stripVTControlCharacters(line.split("\r").at(-1)));
    return { line: new StatusLine(terminal, output), terminal, output, shown };
  }

  test("gives way to results and to the log, and leaves nothing behind", () => {
    const { line, terminal, output, shown } = screen();
    line.show("10%");
    output.write(Buffer.from("result\n"));
    line.show("20%");
    terminal.write("warning\n");
    line.show("30%");
    expect(shown()).toEqual(["result", "warning", "30%"]);
    line.erase();
    expect(shown()).toEqual(["result", "warning", ""]);
  });

  test("stays off a prompt", () => {
    const { line, output, shown } = screen();
    output.write("> ");
    output.write("\x1b[3G");
    line.show("10%");
    expect(shown()).toEqual(["> "]);
  });

  test("gives way to output that may come back from a pipe", () => {
    const { line, output, shown } = screen({ isOutputPiped: true });
    line.show("10%");
    output.write("result\n");
    expect(shown()).toEqual(["result", ""]);
  });

  test.each([
    ["", { signal: "SIGINT" }],
    ['process.once("SIGINT", () => process.exit(7));', { code: 7 }],
  ])("is erased by Ctrl-C, which then does what it would have (%#)", async (handler, ending) => {
    const script = `const { StatusLine } = require(process.argv[1]); ${handler}
      new StatusLine(process.stdout, process.stderr).show("10%");
      setInterval(() => {}, 1000);`;
    const job = startProgram(process.execPath, [
      "-e",
      script,
      join(projectRoot, "dist/src/monitor/progress/status-line.js"),
    ]);
    await job.printed(/10%/);
    job.pressControlC();
    const result = await job.ended;
    expect(result).toMatchObject(ending);
    expect(result.stdout.endsWith("\r\x1b[K")).toBe(true);
  });
});

describe("the display", () => {
  const sc = new Context({ master: "local" });
  afterAll(() => sc.stop());
  const shown = new Subject();
  const line = {
    columns: 100,
    show: (text) => shown.next(stripVTControlCharacters(text)),
    erase: () => shown.next(""),
  };
  new ProgressDisplay(line, 0).watch(sc.driver.engine);

  const COUNT = 100_000;
  function fileOf(name, encode) {
    const path = join(tempDir(), name);
    writeFileSync(
      path,
      encode(Array.from({ length: COUNT }, (_, n) => `${n} ${randomBytes(16).toString("hex")}\n`).join("")),
    );
    return sc.textFile(path, 1).map((text) => parseInt(text));
  }

  sweep.allButFirst([
    ["a range", () => sc.range(COUNT)],
    ["a file", () => fileOf("a.txt", (text) => text)],
    ["a compressed file", () => fileOf("a.gz", gzipSync)],
    ["a shuffle", () => sc.range(COUNT).repartition(1)],
  ])("moves within the one task that reads %s, and goes when the job ends", async (_, numbers) => {
    const go = join(tempDir(), "go");
    const job = numbers().foreach((n) => {
      while (n === COUNT / 2 && !existsSync(go)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
    });
    const isHalfway = (text) => /[ ](3[5-9]|[4-7]\d)% .*records\/s.*foreach at/.test(text);
    await firstValueFrom(shown.pipe(filter(isHalfway)));
    const erased = firstValueFrom(
      shown.pipe(
        filter((text) => text === ""),
        map(() => true),
      ),
    );
    writeFileSync(go, "");
    await job;
    expect(await erased).toBe(true);
  });

  test("leaves alone a stream's jobs, also those on other data", async () => {
    const calls = [];
    const watching = shown.subscribe((text) => calls.push(text));
    const { ssc } = virtualStream({ context: sc });
    ssc.queueStream([[1]]).foreachRDD(async (rdd) => (await rdd.count()) + (await sc.range(3).count()));
    await ssc.runOnce();
    expect(calls).toEqual([]);
    await sc.range(3).count();
    watching.unsubscribe();
    expect(calls.at(-1)).toBe("");
  });
});
