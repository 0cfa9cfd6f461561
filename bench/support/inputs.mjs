import { existsSync, mkdirSync, readFileSync, statSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const WORK = fileURLToPath(new URL("../.work", import.meta.url));
const WORKSHOP_BIBLE = fileURLToPath(new URL("../../../shared/data/workshop/kjvdat.txt", import.meta.url));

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

/** One file of about that size, made of whole copies of the King James Bible. */
export async function englishText(aboutBytes) {
  const { text, source } = await bible();
  const copies = Math.max(1, Math.round(aboutBytes / text.length));
  const bytes = copies * text.length;
  const path = workPath(`bible-${copies}.txt`);
  if (statSync(path, { throwIfNoEntry: false })?.size !== bytes) await writeFile(path, Array(copies).fill(text));
  return { path, bytes, description: `${copies} copies of ${source}` };
}
