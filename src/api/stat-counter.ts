import { noMoments, type Moments } from "../task/operators/numbers.js";

/** A summary of numbers. With none, as in Spark, the mean is 0 and the variance is `NaN`. */
export class StatCounter {
  readonly count: number;
  readonly sum: number;
  readonly mean: number;
  readonly min: number;
  readonly max: number;
  /** Of the population: it divides by n. */
  readonly variance: number;
  readonly stdev: number;
  /** Of a sample: it divides by n - 1. */
  readonly sampleVariance: number;
  readonly sampleStdev: number;

  /** @internal */
  constructor(parts: readonly Moments[]) {
    const { count, sum, mean, spread, min, max } = parts.reduce(combine, noMoments());
    this.count = count;
    this.sum = sum;
    // The sum is exact for whole numbers, so this gives 22.5 where the running mean may give 22.499999999999996.
    this.mean = count > 0 && (Number.isSafeInteger(sum) || !Number.isFinite(mean)) ? sum / count : mean;
    this.min = min;
    this.max = max;
    this.variance = spread / count;
    this.stdev = Math.sqrt(this.variance);
    this.sampleVariance = count > 1 ? spread / (count - 1) : NaN;
    this.sampleStdev = Math.sqrt(this.sampleVariance);
  }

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
