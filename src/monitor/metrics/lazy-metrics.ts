import { lazy } from "../../support/lazy.js";
import type { Metrics } from "./metrics.js";

const MAX_BUFFERED_UPDATES = 2000;

type Update = (metrics: Metrics) => void;

/** Buffers updates until the first scrape, or until there are many, so that a short job never loads prom-client. */
export class LazyMetrics {
  private buffered: Update[] = [];
  private metrics: Metrics | undefined;

  constructor(private readonly workerCount: number) {}

  readonly load = lazy(async (): Promise<Metrics> => {
    const metrics = new (await import("./metrics.js")).Metrics(this.workerCount);
    for (const update of this.buffered.splice(0)) update(metrics);
    return (this.metrics = metrics);
  });

  update(update: Update): void {
    if (this.metrics) return update(this.metrics);
    // If loading fails, each scrape reports the error, and the job continues.
    if (this.buffered.push(update) % MAX_BUFFERED_UPDATES === 0) this.load().catch(() => (this.buffered = []));
  }
}
