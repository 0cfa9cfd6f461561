// Runs the commands of the walk-through, in order, and checks that each prints the lines that the page shows.
import { spawnSync } from "node:child_process";
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { projectRoot, tempDir } from "../support/files.js";
import { writeFiles } from "../support/programs.js";
import { snippetsOf } from "./snippets.js";

const PAGE = "docs/morning-after.md";

const steps = [...readFileSync(join(projectRoot, PAGE), "utf8").matchAll(/^```console\n([^]*?)^```$/gm)]
  .flatMap(([, block]) => block.split(/^\$ /m).slice(1))
  .map((text) => text.trimEnd().split("\n"))
  .map(([command, ...shown]) => ({ command, shown }));

/** The lines must come in order, and others may come between them. */
function patternOf(lines: string[]) {
  const escaped = lines.map((line) => line.replace(/[$()*+.?[\\\]^{|}]/g, "\\$&").replaceAll("…", ".*"));
  return new RegExp(escaped.map((line) => `^${line}$`).join("[^]*"), "m");
}

test("the morning after goes as its page says", () => {
  const cwd = writeFiles(tempDir(), Object.fromEntries(snippetsOf(PAGE).map(({ file, code }) => [file, code])));
  const bin = tempDir();
  symlinkSync(join(projectRoot, "dist/src/cli/main.js"), join(bin, "millrace"));
  const env = { ...process.env, PATH: `${bin}:${process.env.PATH}` };
  expect(steps.length).toBeGreaterThan(15);
  for (const { command, shown } of steps) {
    const { status, stdout } = spawnSync("bash", ["-c", `exec 2>&1; ${command}`], { cwd, env, encoding: "utf8" });
    expect({ command, status, stdout }).toEqual({
      command,
      status: shown[0]?.startsWith("error:") ? 1 : 0,
      stdout: expect.stringMatching(patternOf(shown)),
    });
  }
}, 300_000);
