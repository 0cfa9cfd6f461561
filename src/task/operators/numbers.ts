import { firstIndexWhere } from "../../support/arrays.js";
import { MillraceError } from "../../support/errors.js";
import { show } from "../../support/show.js";
import { operator, type OperatorRun } from "../operator.js";

export interface Moments {
  count: number;
  sum: number;
  mean: number;
  /** The sum of squared distances from the mean. */
  spread: number;
  min: number;
  max: number;
}

export function noMoments(): Moments {
  return { count: 0, sum: 0, mean: 0, spread: 0, min: Infinity, max: -Infinity };
}

function asNumber(record: unknown): number {
  if (typeof record === "number") return record;
  throw new MillraceError(`This step needs numbers, but got ${show(record)}. Convert them first, as with map(Number).`);
}

/** Welford's method, which stays accurate where the mean is far larger than the spread. */
export const moments = operator(import.meta.url, async function moments({ inputs, output }: OperatorRun) {
  const total = noMoments();
  await inputs[0].forEach((record) => {
    const value = asNumber(record);
    const distance = value - total.mean;
    total.sum += value;
    total.mean += distance / ++total.count;
    total.spread += distance * (value - total.mean);
    total.min = Math.min(total.min, value);
    total.max = Math.max(total.max, value);
  });
  output.add(total);
});

/** `data` holds the bucket edges. A bucket includes its lower edge, and the last one includes its upper edge too. */
export const histogram = operator(
  import.meta.url,
  async function histogram(run: OperatorRun<undefined, readonly number[]>) {
    const edges = run.data;
    const counts = edges.slice(1).map(() => 0);
    await run.inputs[0].forEach((record) => {
      const value = asNumber(record);
      if (!(value >= edges[0] && value <= edges[counts.length])) return;
      counts[firstIndexWhere(counts.length - 1, (bucket) => value < edges[bucket + 1])]++;
    });
    run.output.add(counts);
  },
);
