// Imports one large mbox, made of copies of the SpamAssassin corpus, and checks the peak of resident memory.
import { spawnSync } from "node:child_process";
import { appendFileSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { Command } from "commander";
import { Context } from "millrace";
import { workPath } from "./support/inputs.mjs";
import { COMMAND, spamAssassinFiles } from "./support/mail.mjs";

const LIMIT_BYTES = 1e9;
const REPORT_PEAK = `data:text/javascript,process.on("exit", () => console.log(process.resourceUsage().maxRSS * 1024))`;

const command = new Command("node bench/mail-memory.mjs")
  .option("--gigabytes <N>", "the size of the mbox", Number, 2)
  .option("--gzip", "compress it, so that one worker must read it in order")
  .argument("[options...]", "more options for the import, after --")
  .parse();
const { gigabytes, gzip } = command.opts();

function asMboxEntry(path) {
  const text = readFileSync(path, "latin1").replace(/^From .*\n/, "");
  const quoted = text.replace(/^>*From /gm, ">$&");
  return Buffer.from(`From bench@example.org Mon May  7 10:00:00 2001\n${quoted}\n\n`, "latin1");
}

function writeMbox(path) {
  const entries = spamAssassinFiles().map(asMboxEntry);
  const corpus = Buffer.concat(entries);
  const stored = gzip ? gzipSync(corpus, { level: 1 }) : corpus;
  const copies = Math.ceil((gigabytes * 2 ** 30) / corpus.length);
  for (let copy = 0; copy < copies; copy++) appendFileSync(path, stored);
  return { messages: copies * entries.length, bytes: copies * corpus.length };
}

const folder = mkdtempSync(workPath("mbox-"));
const sc = new Context();
try {
  const [input, output] = [join(folder, "large.mbox"), join(folder, "out")];
  const { messages, bytes } = writeMbox(input);
  const args = ["mail", "import", "--master", "local[2]", "--json", "--input", input, "--output", output];
  const startedAt = performance.now();
  const { status, stdout } = spawnSync(process.execPath, ["--import", REPORT_PEAK, COMMAND, ...args, ...command.args], {
    encoding: "utf8",
    stdio: ["ignore", "pipe", "inherit"],
  });
  const seconds = (performance.now() - startedAt) / 1000;
  if (status !== 0) throw new Error(`The import ended with status ${status}.`);
  const peakBytes = Number(stdout.trim().split("\n").at(-1));
  const distinct = await sc
    .mailFile(output, { fields: ["uuid"] })
    .distinct()
    .count();
  if (distinct !== messages) throw new Error(`${messages} messages gave ${distinct} different records.`);

  const isMet = peakBytes < LIMIT_BYTES;
  console.log(`${(bytes / 1e6).toFixed(0)} MB, ${messages} messages, all read back, in ${seconds.toFixed(1)} s`);
  console.log(
    `peak resident ${(peakBytes / 1e6).toFixed(0)} MB, target ${LIMIT_BYTES / 1e6} MB: ${isMet ? "met" : "MISSED"}`,
  );
  process.exitCode = isMet ? 0 : 1;
} finally {
  await sc.stop();
  rmSync(folder, { recursive: true });
}
