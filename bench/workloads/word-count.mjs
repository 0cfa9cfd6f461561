import { once } from "node:events";
import { createReadStream } from "node:fs";
import { createInterface } from "node:readline";
import { englishText } from "../support/inputs.mjs";

export const name = "word-count";
export const targets = { loop: 2, spark: 1.5 };
export const prepare = (scale) => englishText(90e6 * scale);

const stopWords = new Set(["", "the", "and"]);

export function millrace(sc, path) {
  return sc
    .textFile(path)
    .flatMap((line) => line.toLowerCase().split(/[^a-z]+/))
    .filter((word) => !stopWords.has(word))
    .map((word) => [word, 1])
    .reduceByKey((a, b) => a + b)
    .collect();
}

export async function loop(path) {
  const counts = new Map();
  const lines = createInterface({ input: createReadStream(path), crlfDelay: Infinity });
  // The event is readline's fast form: `for await` would cost a promise for each line.
  lines.on("line", (line) => {
    for (const word of line.toLowerCase().split(/[^a-z]+/)) {
      if (!stopWords.has(word)) counts.set(word, (counts.get(word) ?? 0) + 1);
    }
  });
  await once(lines, "close");
  return [...counts];
}
