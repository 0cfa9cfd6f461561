import { forEachLine } from "../support/inputs.mjs";
import { checksum, pairLines, parsePair } from "../support/pairs.mjs";

export const name = "join";
export const targets = { spark: 1.5, "spark-sql": null, pyspark: null, loop: null };

export async function prepare(scale) {
  const [orders, users] = [await pairLines(5e6 * scale, 1e6 * scale), await pairLines(1e6 * scale, 1e6 * scale)];
  return {
    path: `${orders.path},${users.path}`,
    bytes: orders.bytes + users.bytes,
    description: `${orders.description}, and one pair for each key`,
  };
}

export async function millrace(sc, paths) {
  const [orders, users] = paths.split(",").map((path) => sc.textFile(path).map(parsePair));
  const checksums = orders.join(users).map(([key, [order, user]]) => checksum(key, order + user));
  return [["checksum", await checksums.reduce((a, b) => a + b)]];
}

export async function loop(paths) {
  const [ordersPath, usersPath] = paths.split(",");
  const users = new Map();
  await forEachLine(usersPath, (line) => users.set(...parsePair(line)));
  let total = 0;
  await forEachLine(ordersPath, (line) => {
    const [key, order] = parsePair(line);
    if (users.has(key)) total += checksum(key, order + users.get(key));
  });
  return [["checksum", total]];
}
