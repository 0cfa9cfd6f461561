import { forEachLine } from "../support/inputs.mjs";
import { checksum, pairLines, parsePair } from "../support/pairs.mjs";

export const name = "group-by-key";
export const targets = { spark: 1.5, pyspark: null, loop: null };
export const prepare = (scale) => pairLines(10e6 * scale, 1e6 * scale);

const spread = (values) => Math.max(...values) - Math.min(...values);

export async function millrace(sc, path) {
  const groups = sc.textFile(path).map(parsePair).groupByKey();
  return [["checksum", await groups.map(([key, values]) => checksum(key, spread(values))).reduce((a, b) => a + b)]];
}

export async function loop(path) {
  const groups = new Map();
  await forEachLine(path, (line) => {
    const [key, value] = parsePair(line);
    if (!groups.get(key)?.push(value)) groups.set(key, [value]);
  });
  let total = 0;
  for (const [key, values] of groups) total += checksum(key, spread(values));
  return [["checksum", total]];
}
