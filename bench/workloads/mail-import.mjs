// Both sides are timed as commands, from the start of the process to its end.
import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, mkdtempSync, rmSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { Context, MAIL_RECORD_SCHEMA } from "millrace";
import { workPath } from "../support/inputs.mjs";
import { COMMAND, fastavroPath, spamAssassinFiles } from "../support/mail.mjs";

const SCRIPT = fileURLToPath(new URL("../python/import_mail.py", import.meta.url));

export const name = "mail-import";
export const targets = { python: 1.5 };

export function prepare(scale) {
  const files = spamAssassinFiles().filter((_, index) => index % Math.round(1 / scale) === 0);
  const path = workPath(`mail-${files.length}`);
  let bytes = 0;
  for (const file of files) {
    const folder = join(path, basename(dirname(file)));
    mkdirSync(folder, { recursive: true });
    copyFileSync(file, join(folder, `${basename(file, ".txt")}.eml`));
    bytes += statSync(file).size;
  }
  return { path, bytes, description: `${files.length} messages of the SpamAssassin corpus` };
}

function writtenBy(command, argumentsFor, env = process.env) {
  const output = join(mkdtempSync(workPath("imported-")), "out");
  execFileSync(command, argumentsFor(output), { env, stdio: ["ignore", "ignore", "inherit"] });
  return output;
}

export const millrace = (_, path) =>
  writtenBy(process.execPath, (output) => [
    ...[COMMAND, "mail", "import", "--master", "local[2]"],
    ...["--input", path, "--output", output],
  ]);

/** Found in the first run, which only warms up. */
let pythonPath;

export const python = (path) =>
  writtenBy(process.env.PYTHON ?? "python3", (output) => [SCRIPT, path, output, JSON.stringify(MAIL_RECORD_SCHEMA)], {
    ...process.env,
    PYTHONPATH: (pythonPath ??= fastavroPath()),
  });

/** Parsers rightly differ on spam, much of which is malformed, so only its identity is compared. */
function essenceOf({ from, dateUtcEpoch, subject, body, mailFields }) {
  const letters = (text) => text.replace(/[^A-Za-z0-9]/g, "");
  const { UserName, FileName, "Message-ID": id = "" } = mailFields;
  const typeName = Object.keys(mailFields).find((key) => key.toLowerCase() === "content-type");
  const isPlain = /^text\/plain/i.test(mailFields[typeName] ?? "text/plain");
  const details = [from.toLowerCase(), dateUtcEpoch, letters(subject), isPlain && letters(body)];
  return [`${UserName}/${FileName}`, JSON.stringify([letters(id), ...(UserName.includes("ham") ? details : [])])];
}

export async function pairsOf(output) {
  const sc = new Context({ master: "local" });
  try {
    return await sc.avroFile(output).map(essenceOf).collect();
  } finally {
    await sc.stop();
    rmSync(dirname(output), { recursive: true });
  }
}
