import { collectDefaultMetrics, Registry } from "prom-client";
import type { StreamStatus } from "../../streaming/status.js";
import { lazy } from "../../support/lazy.js";
import type { RouteReply } from "../server/route.js";
import { EngineMetrics } from "./engine-metrics.js";
import { Instruments, PREFIX } from "./instruments.js";
import { StreamMetrics } from "./stream-metrics.js";

/**
 * Default gauges whose names end in `_total`, like counters. The gauges without that suffix have the same data, by
 * type.
 */
const MISNAMED = ["handles", "requests", "resources"].map((what) => `${PREFIX}nodejs_active_${what}_total`);

/** The default metrics start observers that cannot be stopped, so all Contexts share one registry of them. */
const processRegistry = lazy(() => {
  const register = new Registry();
  collectDefaultMetrics({ register, prefix: PREFIX });
  for (const name of MISNAMED) register.removeSingleMetric(name);
  return register;
});

/** The metrics of one Context. */
export class Metrics {
  private readonly instruments = new Instruments();
  readonly streams = new StreamMetrics(this.instruments);
  readonly engine: EngineMetrics;

  constructor(workerCount: number) {
    this.engine = new EngineMetrics(this.instruments, workerCount);
  }

  async scrape(statuses: readonly StreamStatus[]): Promise<RouteReply> {
    this.streams.setGauges(statuses);
    const registry = Registry.merge([this.instruments.registry, processRegistry()]);
    return { type: registry.contentType, body: await registry.metrics() };
  }
}
