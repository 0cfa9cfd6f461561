import { randomBelow } from "../support/inputs.mjs";
import { checksum, parsePair } from "../support/pairs.mjs";
import { batchFiles, stepped, steppedJob } from "../support/stepped.mjs";

export const name = "map-with-state";
export const targets = { spark: 5 };
export const { isCumulative, warmUps, unit, scoreOf } = stepped;

export async function prepare(scale) {
  const random = randomBelow(17);
  const [held, touched] = [1e6 * scale, 1e4 * scale];
  // No key comes twice in a batch, so the result does not depend on the order of records.
  const lineAt = (index, isFirst) => `user${isFirst ? index : 100 * index + random(100)},${random(1000)}`;
  return {
    path: await batchFiles(name, touched, lineAt, held),
    description: `running totals with a checkpoint: ${held} keys held, ${touched} touched in each batch`,
  };
}

export const millrace = steppedJob(
  (lines) =>
    lines
      .map(parsePair)
      .mapWithState((key, amount, total) => {
        total.update((total.getOption() ?? 0) + amount);
        return checksum(key, total.get());
      })
      .reduce((a, b) => a + b),
  { isCheckpointed: true },
);
