import { englishText, forEachLine } from "../support/inputs.mjs";

export const name = "word-count";
export const targets = { spark: 2.5, "spark-sql": null, pyspark: null, loop: null };
export const prepare = (scale) => englishText(500e6 * scale);

const stopWords = new Set(["", "the", "and"]);

/** For an RDD or a stream. */
export function countWords(lines) {
  return lines
    .flatMap((line) => line.toLowerCase().split(/[^a-z]+/))
    .filter((word) => !stopWords.has(word))
    .map((word) => [word, 1])
    .reduceByKey((a, b) => a + b);
}

export const millrace = (sc, path) => countWords(sc.textFile(path)).collect();

export async function loop(path) {
  const counts = new Map();
  await forEachLine(path, (line) => {
    for (const word of line.toLowerCase().split(/[^a-z]+/)) {
      if (!stopWords.has(word)) counts.set(word, (counts.get(word) ?? 0) + 1);
    }
  });
  return [...counts];
}
