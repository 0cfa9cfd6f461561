import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { directoryWith, millrace, start } from "../cli/millrace.js";
import { outputLines, tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";

/** The lines of each directory in `output` whose name matches, oldest first. */
const outputsIn = (cwd, pattern) =>
  readdirSync(join(cwd, "output"))
    .filter((name) => pattern.test(name))
    .sort()
    .map((name) => outputLines(join(cwd, "output", name)));

sweep("top-ten ranks the long words of its window", async () => {
  const words = Array.from({ length: 12 }, (_, index) => `${"abcdefghijkl"[index].repeat(6)} `.repeat(index + 1));
  const cwd = directoryWith({ "in/a.txt": `${words.join("\n")}\n${"short ".repeat(99)}\n` });
  const example = start(["example", "top-ten", "--in", "in", "--term", "0"], { cwd });
  await example.printed(/\(llllll,12\)/);
  example.pressControlC();
  expect(await example.ended).toMatchObject({ code: 0, stderr: "" });
  const [top] = outputsIn(cwd, /^top-ten-/);
  expect([top.length, top[0], top[9]]).toEqual([10, "(llllll,12)", "(cccccc,3)"]);
});

sweep("running-totals adds only the new files of each run", async () => {
  const cwd = directoryWith({ "in/a.txt": "mill race mill\n" });
  const run = () => millrace(["example", "running-totals", "--in", "in", "-q"], { cwd });
  expect(await run()).toMatchObject({ code: 0, stdout: "", stderr: "" });
  writeFileSync(join(cwd, "in/b.txt"), "race wheel race\n");
  await run();
  expect(outputsIn(cwd, /\.out$/)).toEqual([
    ["(mill,2)", "(race,1)"],
    ["(race,3)", "(mill,2)", "(wheel,1)"],
  ]);
});

sweep("running-totals with no arguments doubles on its second run", async () => {
  const cwd = tempDir();
  await millrace(["example", "running-totals"], { cwd });
  expect(await millrace(["example", "running-totals"], { cwd })).toMatchObject({ code: 0 });
  expect(outputsIn(cwd, /\.out$/).map((lines) => lines.find((line) => line.startsWith("(pygarg,")))).toEqual([
    "(pygarg,1)",
    "(pygarg,2)",
  ]);
});

test("sessions finds each visit of its sample", async () => {
  const cwd = tempDir();
  expect(await millrace(["example", "sessions"], { cwd })).toMatchObject({ code: 0, stderr: "" });
  const sessions = outputsIn(cwd, /^sessions-\d/)
    .flat()
    .map((line) => JSON.parse(line));
  expect(sessions).toHaveLength(6);
  expect(sessions).toContainEqual({
    visitor: "192.0.2.1",
    start: "2025-02-03T13:07:00.000Z",
    seconds: 360,
    pages: ["/", "/docs", "/docs/streams"],
  });
});

sweep("sessions follows time zones, and sets a bad line aside", async () => {
  const hit = (time, path) => `192.0.2.9 - - [03/Feb/2025:${time}] "GET ${path} HTTP/1.1" 200 1\n`;
  const cwd = directoryWith({ "in/access.log": `${hit("11:10:00 +0200", "/b")}noise\n${hit("09:00:00 +0000", "/a")}` });
  const { code, stderr } = await millrace(["example", "sessions", "--in", "in"], { cwd });
  expect([code, stderr]).toEqual([0, expect.stringContaining("This is not a line of an access log.")]);
  expect(
    outputsIn(cwd, /^sessions-\d/)
      .flat()
      .map((line) => JSON.parse(line)),
  ).toMatchObject([{ seconds: 600, pages: ["/a", "/b"] }]);
});
