import { labelOf, originOf, type Origin } from "../../plan/origin.js";
import { indexes, sumOf } from "../../support/arrays.js";
import { MillraceError } from "../../support/errors.js";
import { checkWholeNumber } from "../../support/options.js";
import { show } from "../../support/show.js";
import { histogram, moments, type Moments } from "../../task/operators/numbers.js";
import { signalOf, type ActionOptions } from "../arguments.js";
import { StatCounter } from "../stat-counter.js";
import type { RDDBase } from "./base.js";
import type { RDD } from "./rdd.js";
import { Reducing } from "./reducing.js";

async function summarise(origin: Origin, rdd: RDDBase, options: ActionOptions | undefined): Promise<StatCounter> {
  const signal = signalOf(origin.name, options);
  return new StatCounter((await rdd.submit(origin, moments, {}).records({ signal })) as Moments[]);
}

function evenEdges(origin: Origin, { min, max }: StatCounter, bucketCount: number): number[] {
  if (!Number.isFinite(min) || !Number.isFinite(max)) {
    throw new MillraceError(
      `${labelOf(origin)} cannot choose buckets for an RDD that is empty or holds NaN or Infinity. Give edges.`,
    );
  }
  return min === max
    ? [min, max]
    : [...indexes(bucketCount).map((step) => min + (step * (max - min)) / bucketCount), max];
}

function checkEdges(edges: readonly number[]): number[] {
  const areRising = edges.every(
    (edge, index) => typeof edge === "number" && (index === 0 ? edge === edge : edge > edges[index - 1]),
  );
  if (edges.length >= 2 && areRising) return [...edges];
  throw new MillraceError(`histogram needs two or more edges, each larger than the last, but got ${show(edges)}.`);
}

/** The actions of an RDD of numbers. */
export abstract class Numbers<out T> extends Reducing<T> {
  /**
   * The count, sum, mean, variance, minimum and maximum, in one pass.
   *
   * @example
   * ```ts
   * const { count, mean, max } = await sc.parallelize([1, 2, 6]).stats();
   * [count, mean, max]; // => [3, 3, 6]
   * ```
   */
  stats(this: RDD<number>, options?: ActionOptions): Promise<StatCounter> {
    return summarise(originOf("stats"), this, options);
  }

  /** The sum of the numbers, or 0 if there are none. */
  async sum(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return (await summarise(originOf("sum"), this, options)).sum;
  }

  /** The arithmetic mean, or 0 if there are no numbers. */
  async mean(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return (await summarise(originOf("mean"), this, options)).mean;
  }

  /** The population variance, which divides by n. */
  async variance(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return (await summarise(originOf("variance"), this, options)).variance;
  }

  /** The population standard deviation. */
  async stdev(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return (await summarise(originOf("stdev"), this, options)).stdev;
  }

  /** The sample variance, which divides by n - 1. */
  async sampleVariance(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return (await summarise(originOf("sampleVariance"), this, options)).sampleVariance;
  }

  /** The sample standard deviation. */
  async sampleStdev(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return (await summarise(originOf("sampleStdev"), this, options)).sampleStdev;
  }

  /**
   * Counts the numbers in buckets of equal width from the minimum to the maximum, and returns the edges and the counts.
   * It runs two jobs.
   *
   * @example
   * ```ts
   * await sc.parallelize([0, 1, 2, 10]).histogram(2); // => [[0, 5, 10], [3, 1]]
   * ```
   */
  histogram(
    this: RDD<number>,
    bucketCount: number,
    options?: ActionOptions,
  ): Promise<[edges: number[], counts: number[]]>;
  /** Counts the numbers between the given edges. A bucket includes its lower edge, and the last also its upper edge. */
  histogram(this: RDD<number>, edges: readonly number[], options?: ActionOptions): Promise<number[]>;
  async histogram(buckets: number | readonly number[], options?: ActionOptions): Promise<unknown> {
    const origin = originOf("histogram");
    const signal = signalOf("histogram", options);
    const bucketCount = Array.isArray(buckets) ? undefined : checkWholeNumber("The number of buckets", buckets, 1);
    const counting = this.submit(origin, histogram, { dataFor: () => edges });
    const edges: number[] = bucketCount
      ? evenEdges(origin, await summarise(origin, this, options), bucketCount)
      : checkEdges(buckets as number[]);
    const parts = (await counting.records({ signal })) as number[][];
    const counts = indexes(edges.length - 1).map((bucket) => sumOf(parts, (part) => part[bucket]));
    return bucketCount ? [edges, counts] : counts;
  }
}
