import { randomBelow } from "../support/inputs.mjs";
import { checksum, parsePair } from "../support/pairs.mjs";
import { batchFiles, stepped, steppedJob } from "../support/stepped.mjs";

export const name = "sliding-window";
export const targets = { spark: 3 };
export const { isCumulative, warmUps, unit, scoreOf } = stepped;

export async function prepare(scale) {
  const random = randomBelow(13);
  const [pairs, keys] = [100_000 * scale, 50_000 * scale];
  return {
    path: await batchFiles(name, pairs, () => `user${random(keys)},${1 + random(1000)}`),
    description: `sums over 30 s by 1 s, with an inverse and a checkpoint: ${pairs} pairs a batch, of ${keys} keys`,
  };
}

export const millrace = steppedJob(
  (lines) =>
    lines
      .map(parsePair)
      .reduceByKeyAndWindow(
        (a, b) => a + b,
        (a, b) => a - b,
        "30s",
        "1s",
      )
      .map(([key, sum]) => checksum(key, sum))
      .reduce((a, b) => a + b),
  { isCheckpointed: true, fillBatches: 30 },
);
