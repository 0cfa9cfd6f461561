import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { millrace } from "../cli/millrace.js";
import { outputLines, tempDir } from "../support/files.js";
import { master } from "./support.js";

async function run(name: string, on: string) {
  const cwd = tempDir();
  const { code, stdout, stderr } = await millrace(["example", name, "--master", on, "--out", "out"], { cwd });
  expect({ code, stderr }).toMatchObject({ code: 0 });
  const isFlat = readdirSync(cwd).includes("out") && readdirSync(join(cwd, "out")).includes("_SUCCESS");
  // The number of partitions differs, and with it the order.
  return [...stdout.split("\n").filter(Boolean), ...(isFlat ? outputLines(join(cwd, "out")) : [])].sort();
}

test.each(["word-count", "matrix", "crawl", "inverted-index", "ngrams", "joins", "sql", "file-formats", "hive"])(
  "%s gives the same as on threads",
  async (name) => {
    const expected = await run(name, "local[2]");
    expect(expected.length).toBeGreaterThan(0);
    expect(await run(name, master)).toEqual(expected);
  },
);
