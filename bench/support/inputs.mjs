import { once } from "node:events";
import { createReadStream, existsSync, mkdirSync, readFileSync, renameSync, statSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

const WORK = fileURLToPath(new URL("../.work", import.meta.url));
const WORKSHOP_BIBLE = fileURLToPath(new URL("../../../shared/data/workshop/kjvdat.txt", import.meta.url));
const PIECE_CHARS = 1 << 20;

/** A path among the benchmark's own files, which git ignores. */
export function workPath(name) {
  mkdirSync(WORK, { recursive: true });
  return join(WORK, name);
}

async function bible() {
  if (existsSync(WORKSHOP_BIBLE)) return { text: readFileSync(WORKSHOP_BIBLE), source: "kjvdat.txt" };
  const { bibleFile } = await import("../../dist/examples/support/bible.js");
  return { text: readFileSync(bibleFile()), source: "the kjv package" };
}

/** With their line ends. */
export const bibleLines = async () => (await bible()).text.toString().match(/.*\n/g);

/** One file of about that size, made of whole copies of the King James Bible. */
export async function englishText(aboutBytes) {
  const { text, source } = await bible();
  const copies = Math.max(1, Math.round(aboutBytes / text.length));
  const bytes = copies * text.length;
  const path = workPath(`bible-${copies}.txt`);
  if (statSync(path, { throwIfNoEntry: false })?.size !== bytes) await writeFile(path, Array(copies).fill(text));
  return { path, bytes, description: `${copies} copies of ${source}` };
}

/** Whole numbers below a bound, the same on every run (xorshift). */
export function randomBelow(seed) {
  let state = seed;
  return (bound) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) % bound;
  };
}

/** A file of `count` made-up lines, which is kept for later runs. */
export async function madeUpLines(name, count, lineAt) {
  const path = workPath(name);
  function* pieces() {
    for (let index = 0; index < count;) {
      let piece = "";
      while (index < count && piece.length < PIECE_CHARS) piece += `${lineAt(index++)}\n`;
      yield piece;
    }
  }
  if (!existsSync(path)) {
    await writeFile(`${path}.partial`, pieces());
    renameSync(`${path}.partial`, path);
  }
  return { path, bytes: statSync(path).size };
}

export async function forEachLine(path, visit) {
  const lines = createInterface({ input: createReadStream(path), crlfDelay: Infinity });
  // The event is readline's fast form: `for await` would cost a promise for each line.
  lines.on("line", visit);
  await once(lines, "close");
}
