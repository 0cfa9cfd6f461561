import { forEachLine } from "../support/inputs.mjs";
import { pairLines, parsePair } from "../support/pairs.mjs";

export const name = "sort-by-key";
export const targets = { spark: 1.5, "spark-sql": null, pyspark: null, loop: null };
export const prepare = (scale) => pairLines(10e6 * scale, 10e6 * scale);

/** The result is one pair in a thousand, each with its rank among those, so that the order is checked. */
const isSampled = ([, value]) => value % 1000 === 0;
export const pairsOf = (sample) => sample.map(([key], rank) => [key, rank]);

export const millrace = (sc, path) => sc.textFile(path).map(parsePair).sortByKey().filter(isSampled).collect();

export async function loop(path) {
  const pairs = [];
  await forEachLine(path, (line) => pairs.push(parsePair(line)));
  return pairs.sort(([a], [b]) => (a < b ? -1 : a === b ? 0 : 1)).filter(isSampled);
}
