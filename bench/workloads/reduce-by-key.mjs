import { forEachLine } from "../support/inputs.mjs";
import { checksum, pairLines, parsePair } from "../support/pairs.mjs";

export const name = "reduce-by-key";
export const targets = { spark: 1.5, "spark-sql": null, pyspark: null, loop: null };
export const prepare = (scale) => pairLines(10e6 * scale, 5e6 * scale);

export async function millrace(sc, path) {
  const sums = sc
    .textFile(path)
    .map(parsePair)
    .reduceByKey((a, b) => a + b);
  return [["checksum", await sums.map(([key, sum]) => checksum(key, sum)).reduce((a, b) => a + b)]];
}

export async function loop(path) {
  const sums = new Map();
  await forEachLine(path, (line) => {
    const [key, value] = parsePair(line);
    sums.set(key, (sums.get(key) ?? 0) + value);
  });
  let total = 0;
  for (const [key, sum] of sums) total += checksum(key, sum);
  return [["checksum", total]];
}
