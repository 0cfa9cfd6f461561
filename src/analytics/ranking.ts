import type { RDD } from "../api/rdd/rdd.js";
import { checkOptions, checkWholeNumber } from "../support/options.js";
import { compareNaturally } from "../task/keys/order.js";

export interface TopOptions {
  /** The maximum number of rows in a ranking. The default is 20. */
  readonly top?: number | undefined;
}

export const DEFAULT_TOP = 20;

export function topOf<Options extends TopOptions>(
  owner: string,
  options: Options,
  ...otherNames: (keyof Options & string)[]
): number {
  checkOptions(owner, options, ["top", ...otherNames]);
  return checkWholeNumber(`${owner}'s top`, options.top ?? DEFAULT_TOP, 1);
}

/** The highest counts. Ties are ordered by key, so that the result does not depend on the partitioning. */
export function highest<Key>(counts: RDD<[Key, number]>, top: number): Promise<[Key, number][]> {
  return counts.takeOrdered(top, ([keyA, a], [keyB, b]) => b - a || compareNaturally(keyA, keyB));
}

export function countEach<Key>(keys: RDD<Key>): RDD<[Key, number]> {
  return keys.map<[Key, number]>((key) => [key, 1]).reduceByKey((a, b) => a + b);
}

/** Caches an RDD while `use` runs, and then unpersists it. A stream would otherwise leak one for each batch. */
export async function whileCached<T, Result>(rdd: RDD<T>, use: (rdd: RDD<T>) => Promise<Result>): Promise<Result> {
  try {
    return await use(rdd.cache());
  } finally {
    rdd.unpersist();
  }
}
