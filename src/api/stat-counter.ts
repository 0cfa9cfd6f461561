import { noMoments, type Moments } from "../task/operators/numbers.js";

/**
 * The statistics that `rdd.stats()` returns. For an empty RDD, as in Spark, the mean is 0 and the variance is `NaN`.
 */
export class StatCounter {
  /** How many numbers there are. */
  readonly count: number;
  /** Their sum. */
  readonly sum: number;
  /** Their arithmetic mean. */
  readonly mean: number;
  /** The smallest number. */
  readonly min: number;
  /** The largest number. */
  readonly max: number;
  /** The population variance, which divides by n. */
  readonly variance: number;
  /** The population standard deviation. */
  readonly stdev: number;
  /** The sample variance, which divides by n - 1. */
  readonly sampleVariance: number;
  /** The sample standard deviation. */
  readonly sampleStdev: number;

  /** @internal */
  constructor(parts: readonly Moments[]) {
    const { count, sum, mean, spread, min, max } = parts.reduce(combine, noMoments());
    this.count = count;
    this.sum = sum;
    // The sum is exact for whole numbers, so this is 22.5 where the running mean may be 22.499999999999996.
    this.mean = count > 0 && (Number.isSafeInteger(sum) || !Number.isFinite(mean)) ? sum / count : mean;
    this.min = min;
    this.max = max;
    this.variance = spread / count;
    this.stdev = Math.sqrt(this.variance);
    this.sampleVariance = count > 1 ? spread / (count - 1) : NaN;
    this.sampleStdev = Math.sqrt(this.sampleVariance);
  }

  /** The count, mean, standard deviation and extremes, in Spark's format. */
  toString(): string {
    const figures = (["mean", "stdev", "max", "min"] as const).map((name) => `${name}: ${this[name].toFixed(6)}`);
    return `(count: ${this.count}, ${figures.join(", ")})`;
  }

  /** @internal */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toString();
  }
}

function combine(a: Moments, b: Moments): Moments {
  if (a.count === 0 || b.count === 0) return a.count === 0 ? b : a;
  const count = a.count + b.count;
  const distance = b.mean - a.mean;
  return {
    count,
    sum: a.sum + b.sum,
    mean: a.mean + (distance * b.count) / count,
    spread: a.spread + b.spread + (distance * distance * a.count * b.count) / count,
    min: Math.min(a.min, b.min),
    max: Math.max(a.max, b.max),
  };
}
