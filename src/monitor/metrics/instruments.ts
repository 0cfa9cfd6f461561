import { Counter, Gauge, Histogram, Registry } from "prom-client";

export const PREFIX = "millrace_";

/** Batch intervals run from milliseconds to minutes. */
const BUCKETS_SECONDS = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 900];

/** Makes the metrics of one registry. */
export class Instruments {
  readonly registry = new Registry();

  counter<Label extends string = never>(name: string, help: string, ...labelNames: Label[]): Counter<Label> {
    return new Counter(this.configOf(name, help, labelNames));
  }

  gauge<Label extends string = never>(name: string, help: string, ...labelNames: Label[]): Gauge<Label> {
    return new Gauge(this.configOf(name, help, labelNames));
  }

  histogram<Label extends string = never>(name: string, help: string, ...labelNames: Label[]): Histogram<Label> {
    return new Histogram({ ...this.configOf(name, help, labelNames), buckets: BUCKETS_SECONDS });
  }

  private configOf<Label extends string>(name: string, help: string, labelNames: Label[]) {
    return { name: PREFIX + name, help, labelNames, registers: [this.registry] };
  }
}

/**
 * Caps a label's cardinality: the first `max` distinct values are returned unchanged, and any later value as `other`.
 */
export function boundedLabel(max: number): (value: string | number) => string {
  const known = new Set<string>();
  return (value) => {
    const text = String(value);
    if (known.size < max) known.add(text);
    return known.has(text) ? text : "other";
  };
}
