// The files are all there when the stream starts. Spark's DStream makes an RDD of each file, so the target is against
// Structured Streaming, which a Spark user would pick.
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { bibleLines, workPath } from "../support/inputs.mjs";
import { countWords } from "./word-count.mjs";

export const name = "small-files";
export const targets = { "structured-streaming": 5 };

const LINES_IN_A_FILE = 10;

export async function prepare(scale) {
  const count = 20_000 * scale;
  const path = workPath(`small-files-${count}`);
  if (!existsSync(path)) {
    const lines = await bibleLines();
    mkdirSync(`${path}.partial`, { recursive: true });
    for (let file = 0; file < count; file++) {
      const first = (file * LINES_IN_A_FILE) % (lines.length - LINES_IN_A_FILE);
      writeFileSync(join(`${path}.partial`, `${file}.txt`), lines.slice(first, first + LINES_IN_A_FILE).join(""));
    }
    renameSync(`${path}.partial`, path);
  }
  return { path, description: `word count with a checkpoint over ${count} files of ${LINES_IN_A_FILE} lines` };
}

export async function millrace(sc, path) {
  const { StreamingContext } = await import("millrace");
  const checkpoint = mkdtempSync(workPath("checkpoint-"));
  const ssc = new StreamingContext(sc, { checkpoint });
  const totals = new Map();
  countWords(ssc.textFileStream(path)).foreachRDD(async (counts) => {
    for (const [word, count] of await counts.collect()) totals.set(word, (totals.get(word) ?? 0) + count);
  });
  await ssc.runOnce();
  rmSync(checkpoint, { recursive: true });
  return [...totals];
}
