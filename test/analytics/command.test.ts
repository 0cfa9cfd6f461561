import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect } from "@jest/globals";
import { MAIL_RECORD_SCHEMA } from "millrace/mail";
import { table } from "../../src/cli/mail/table.js";
import { millrace } from "../cli/millrace.js";
import { outputLines, tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { mailOf, sc } from "./support.js";

const cwd = tempDir();
const CONTROLS = /[^\P{Cc}\n]|\p{Bidi_Control}/u;
const HOSTILE = "a\x1b[2J\x9b\u202e\x07\r\nz";

async function stdoutOf(...args: string[]) {
  const result = await millrace(["mail", ...args, "--master", "local"], { cwd });
  expect(result).toMatchObject({ code: 0, stderr: "" });
  return result.stdout;
}

beforeAll(async () => {
  const mailFields = { UserName: HOSTILE, FolderName: "inbox", "In-Reply-To": "<a>" };
  const attachments = [{ fileName: HOSTILE, mimeType: HOSTILE, size: 0, data: Buffer.alloc(0) }];
  const message = { from: HOSTILE, to: [HOSTILE], subject: HOSTILE, body: HOSTILE, mailFields, attachments };
  await mailOf([message, message], 1).saveAsAvroFile(join(cwd, "hostile"), { schema: MAIL_RECORD_SCHEMA });
});

sweep("what the sample archive says to try works", async () => {
  const { stdout } = await millrace(["example", "mail-sample"], { cwd });
  const outputs = [];
  for (const [, args] of stdout.matchAll(/^ {2}millrace mail (.*)/gm)) outputs.push(await stdoutOf(...args.split(" ")));
  const [folders, imported, threads, volume] = outputs;
  expect(folders).toMatch(/count +mean +stdev +min +max\n +5 .*0–24 +5 {2}█{30}\n\nMost folders: \w+, with \d/s);
  expect(imported).toMatch(/set aside +0/);
  expect(threads).toMatch(/replies to.*ada@example\.com.*The wheel is slow/s);
  expect(volume).toMatch(/^2024-03 +\d+ {2}█+/m);

  const json = await stdoutOf("folders", "--input", "output/mail-sample-avro", "--json", "--output", "saved");
  expect(JSON.parse(json)).toMatchObject({ stats: { count: 5 }, histogram: [{ users: 5 }], top: {} });
  expect(outputLines(join(cwd, "saved"))).toEqual([json.trim()]);
});

sweep.allButFirst(["folders", "senders", "pairs", "attachments", "threads"])(
  "%s shows control codes as text",
  async (name) => {
    const stdout = await stdoutOf(name, "--input", "hostile");
    expect(stdout).not.toMatch(CONTROLS);
    expect(stdout).toMatch(/a\\u001b\[2j\\u009b\\u202e\\u0007\\u000d\\u000az/i);
  },
);

sweep("JSON has no control codes either, and keeps the text", async () => {
  const stdout = await stdoutOf("folders", "--input", "hostile", "--json");
  expect(stdout).not.toMatch(CONTROLS);
  expect(JSON.parse(stdout).top.user).toBe(HOSTILE);
});

sweep("nor has the report of a bad file", async () => {
  writeFileSync(
    join(cwd, "cut\x1b\x9b\u202e.avro"),
    readFileSync(join(cwd, "hostile/part-00000.avro")).subarray(0, -1),
  );
  const { code, stdout, stderr } = await millrace(["mail", "senders", "--input", "cut*"], { cwd });
  expect({ code, stdout }).toEqual({ code: 1, stdout: "" });
  expect(stderr).toMatch(/block at byte \d+ is cut short/);
  expect(stderr).not.toMatch(CONTROLS);
});

sweep("an mbox is exported with the time of its From line, and its words are counted", async () => {
  const headers = "From: Ada <ada@example.com>\nDate: Mon, 1 Jan 2001 00:00:00 +0000\nMessage-ID: <1@example.com>";
  writeFileSync(join(cwd, "box"), `From ada@example.com Fri Sep 26 08:49:58 2014\n${headers}\n\nthe rye #|# rye oak\n`);
  expect(await stdoutOf("export", "--format", "flink", "--input", "box", "--output", "flink")).toMatch(/^written +1 /);
  const rows = sc.csvFile(join(cwd, "flink"), { delimiter: "#|#", recordDelimiter: "##//##", header: false });
  expect(await rows.collect()).toEqual([
    ["<1@example.com>", "2014-09-26-08:49:58", "ada@example.com", "", expect.stringContaining("rye #|# rye"), "null"],
  ]);
  writeFileSync(join(cwd, "stop"), "oak\n");
  expect(JSON.parse(await stdoutOf("words", "--input", "box", "--stop-words", "stop", "--json"))).toEqual([
    { word: "rye", count: 2 },
    { word: "the", count: 1 },
  ]);
});

sweep("a table lines up wide text and numbers, and draws bars to scale", () => {
  const rows = [
    ["水車", 1200],
    ["", 60],
    ["x", 0],
  ];
  expect(table(["word", "count"], rows, true).split("\n")).toEqual([
    "word    count",
    `水車    1,200  ${"█".repeat(30)}`,
    "(none)     60  █▌",
    "x           0",
  ]);
});
