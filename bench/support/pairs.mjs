// What the workloads on pairs share: their input, `key,value` lines, and a checksum of a large result.
import { madeUpLines, randomBelow } from "./inputs.mjs";

/** `lines` pairs in a shuffled order, in which each of `keys` keys comes equally often. */
export async function pairLines(lines, keys) {
  const random = randomBelow(lines + keys);
  let ids;
  const shuffled = () => {
    const all = Int32Array.from({ length: lines }, (_, index) => index % keys);
    for (let last = lines - 1; last > 0; last--) {
      const other = random(last + 1);
      [all[last], all[other]] = [all[other], all[last]];
    }
    return all;
  };
  const lineAt = (index) => `user${(ids ??= shuffled())[index]},${random(1_000_000)}`;
  const description = `${lines.toLocaleString("en")} pairs of ${keys.toLocaleString("en")} string keys`;
  return { ...(await madeUpLines(`pairs-${lines}-${keys}.txt`, lines, lineAt)), description };
}

export function parsePair(line) {
  const comma = line.indexOf(",");
  return [line.slice(0, comma), Number(line.slice(comma + 1))];
}

/** Summed over a result, it changes if a record is missing, or has another value or key. */
export const checksum = (key, value) => (value % 1009) * key.charCodeAt(key.length - 1) + key.length;
