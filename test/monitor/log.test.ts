import { join } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { afterAll, afterEach, describe, expect, jest, test } from "@jest/globals";
import { Context } from "millrace";
import { Log } from "../../src/monitor/log/log.js";
import { crashAfter, scriptedSource, virtualStream } from "../streaming/support.js";
import { tempDir } from "../support/files.js";

const HOSTILE = "a\nmillrace: forged\r\x1b[2J\x9b\u2028\u202e";
const UNSAFE = /[\p{Cc}\p{Zl}\p{Bidi_Control}]/u;

const { isTTY } = process.stderr;
const { env } = process;
afterEach(() => {
  jest.restoreAllMocks();
  process.stderr.isTTY = isTTY;
  process.env = env;
});

/** Gives a function that says which lines have been logged. */
function capture({ onTerminal = false, variables = {} } = {}) {
  process.stderr.isTTY = onTerminal;
  process.env = { ...env, TERM: "xterm", NO_COLOR: "", ...variables };
  const write = jest.spyOn(process.stderr, "write").mockReturnValue(true);
  return () =>
    write.mock.calls
      .map(([text]) => text)
      .join("")
      .split("\n")
      .slice(0, -1);
}

describe("a line", () => {
  test("off a terminal has only the program's name", () => {
    const lines = capture();
    new Log().warn("Careful.");
    expect(lines()).toEqual(["millrace: Careful."]);
  });

  test.each([
    [{}, true],
    [{ NO_COLOR: "1" }, false],
    [{ TERM: "dumb" }, false],
  ])("on a terminal has the time and the level; with %j, colour is %p", (variables, isColoured) => {
    const lines = capture({ onTerminal: true, variables });
    new Log().warn("Careful.");
    expect(stripVTControlCharacters(lines()[0])).toMatch(/^\d\d:\d\d:\d\d warn +Careful\.$/);
    expect(lines()[0].includes("\x1b[")).toBe(isColoured);
  });

  test.each([
    ["text", false],
    ["text", true],
    ["json", true],
  ])("in %s (terminal: %p) cannot be forged or made to drive a terminal", (logFormat, onTerminal) => {
    const lines = capture({ onTerminal, variables: { NO_COLOR: "1" } });
    new Log({ logFormat }).warn(HOSTILE);
    expect(lines()).toEqual([expect.not.stringMatching(UNSAFE)]);
    expect(lines()[0]).toContain("a\\nmillrace: forged");
  });

  test("in JSON keeps the text whole, and its head whatever the fields are", () => {
    const lines = capture();
    const error = Object.assign(new Error("no"), { size: 1n });
    const fields = { time: 5, level: "x", count: 2, error };
    new Log({ logFormat: "json" }).write({ level: "warn", kind: "odd", message: HOSTILE, fields });
    expect(JSON.parse(lines()[0])).toEqual({
      time: expect.stringMatching(/^\d{4}-.*Z$/),
      level: "warn",
      message: HOSTILE,
      kind: "odd",
      count: 2,
      error: { message: "no", stack: error.stack },
    });
  });

  test("below the level is left out", () => {
    const lines = capture();
    for (const level of ["debug", "info", "notice", "warn", "error"]) {
      for (const logLevel of [undefined, "error"]) new Log({ logLevel }).write({ level, kind: "k", message: level });
    }
    expect(lines()).toEqual(["notice", "warn", "error", "error"].map((level) => `millrace: ${level}`));
  });
});

test("a Context refuses a format or a level that it does not know", () => {
  expect(() => new Context({ logFormat: "xml" })).toThrow('logFormat must be one of "text", "json"');
  expect(() => new Context({ logLevel: "loud" })).toThrow('logLevel must be one of "debug"');
});

describe("at info", () => {
  const context = new Context({ master: "local", logFormat: "json", logLevel: "info" });
  afterAll(() => context.stop());

  test("a stream logs its start, its recovery, the batches that had records, and its end", async () => {
    const checkpoint = join(tempDir(), "state");
    const lines = capture();
    async function run(script, options) {
      const { ssc, advance } = virtualStream({ context, checkpoint, ...options });
      ssc.sourceStream(scriptedSource(context, script)).foreachRDD((rdd) => rdd.count());
      await ssc.start();
      await advance(3000).catch(() => undefined);
      await ssc.stop();
    }
    await run([["a", "b"]]);
    await run([[], ["c"]], { startTime: 3000, ...crashAfter("written") });
    await run([[], ["c"]], { startTime: 5000 });

    const entries = lines().map((line) => JSON.parse(line));
    expect(entries.map(({ message }) => message)).toEqual([
      "The stream has started.",
      "Batch 1000 committed: 2 records, in 0 ms.",
      "The stream has stopped.",
      `The stream has started. It recovered from ${checkpoint} after batch 3000.`,
      "The stream has failed: crash",
      `The stream has started. It recovered from ${checkpoint} after batch 3000. Batch 4000 was not committed, and runs again.`,
      "Batch 4000 committed: 1 record, in 0 ms.",
      "The stream has stopped.",
    ]);
    expect(entries[1]).toMatchObject({ level: "info", kind: "batchCompleted", batchTime: 1000, numRecords: 2 });
  });
});
