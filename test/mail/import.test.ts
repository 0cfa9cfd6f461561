import { readdirSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "@jest/globals";
import { millrace } from "../cli/millrace.js";
import { outputLines, tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { msg } from "./outlook-files.js";
import { emlx, mbox, message, sc, subjectsOf, treeOf } from "./support.js";

async function runImport(input, ...args) {
  const parent = tempDir();
  const output = join(parent, "out");
  return { parent, output, ...(await millrace(["mail", "import", "--input", input, "--output", output, ...args])) };
}

test("what is written reads back the same, and what is bad is set aside and counted", async () => {
  const attachment = message("file", "AAEC", { "Content-Type": "image/png", "Content-Transfer-Encoding": "base64" });
  const input = treeOf({ "ada/a.mbox": mbox(message("a"), "\0\0\n", attachment), "ada/b\x1b.txt": "Dear diary" });
  const { code, stdout, stderr, output } = await runImport(input, "--json");
  expect(code).toBe(0);
  expect(JSON.parse(stdout)).toEqual({
    read: 4,
    written: 2,
    setAside: 2,
    output,
    setAsidePath: join(output, "_set_aside"),
  });
  expect(stderr).toContain("b\\x1b.txt: it is not mail");
  expect(outputLines(join(output, "_set_aside")).map((line) => JSON.parse(line))).toEqual([
    {
      origin: expect.stringMatching(/a\.mbox at byte \d+$/),
      reason: expect.stringMatching(/not mail/),
      text: "\0\0\n",
    },
    { origin: join(input, "ada/b\x1b.txt"), reason: expect.stringMatching(/not mail/), text: "Dear diary" },
  ]);
  const records = await sc.mailFile(input, { onBadRecord: "skip" }).collect();
  expect(await sc.mailFile(output).collect()).toEqual(records);
  expect(await sc.avroFile(output).collect()).toEqual(records);
  expect(await sc.mailFile(output, { fields: ["subject"] }).collect()).toEqual([{ subject: "a" }, { subject: "file" }]);
});

sweep("--partition-by makes a directory for each period in UTC", async () => {
  const dates = ["31 Dec 2001 23:00 -0200", "7 May 2001 10:00", "never", "7 May 2001 11:00"];
  const input = treeOf({ box: mbox(...dates.map((Date) => message(Date, "", { Date }))) });
  const { output, stdout } = await runImport(input, "--partition-by", "day", "--master", "local");
  expect(stdout).toBe(`read      4\nwritten   4  ${output}\nset aside 0\n`);
  expect(
    readdirSync(output, { recursive: true })
      .filter((name) => /part|_/.test(name))
      .sort(),
  ).toEqual([
    "_SUCCESS",
    "year=1970/month=1/day=1/part-00000.avro",
    "year=2001/month=5/day=7/part-00000.avro",
    "year=2002/month=1/day=1/part-00000.avro",
  ]);
  expect(subjectsOf(await sc.mailFile(join(output, "year=2001")).collect())).toEqual([dates[1], dates[3]]);
});

sweep("a corrupt file is set aside, and the others are imported", async () => {
  const input = treeOf({ "a.gz": gzipSync(mbox(message("a"))).subarray(0, -9), "b.eml": message("b") });
  const { stdout, stderr } = await runImport(input, "--json");
  expect(JSON.parse(stdout)).toMatchObject({ read: 2, written: 1, setAside: 1 });
  expect(stderr).toMatch(/a\.gz: its gzip data is corrupt or cut short/);
});

sweep("a mistake gives a sentence and leaves nothing", async () => {
  const missing = await runImport(join(tempDir(), "none"));
  expect([missing.code, readdirSync(missing.parent)]).toEqual([1, []]);
  expect(missing.stderr).toMatch(/^error: No file or directory matches .*\n$/);
  expect((await runImport(tempDir(), "--partition-by", "week")).code).toBe(2);
  const existing = await millrace(["mail", "import", "--input", tempDir(), "--output", tempDir()]);
  expect([existing.code, existing.stderr]).toEqual([1, expect.stringMatching(/already exists/)]);
});

sweep("Apple's and Outlook's messages are imported, and a damaged one is set aside", async () => {
  const whole = msg({ "0037001F": "outlook" });
  const input = treeOf({ "1.emlx": emlx(message("apple")), "a.msg": whole, "b.msg": whole.subarray(0, 600) });
  const { stdout, stderr, output } = await runImport(input, "--json");
  expect(JSON.parse(stdout)).toMatchObject({ written: 2, setAside: 1 });
  expect(stderr).toContain("b.msg: this Outlook .msg file is corrupt or cut short");
  expect(subjectsOf(await sc.mailFile(output).collect())).toEqual(["apple", "outlook"]);
});
