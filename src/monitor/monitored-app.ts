import type { Observable } from "rxjs";
import type { Engine } from "../backends/engine.js";
import type { EngineEvent } from "../backends/events.js";
import type { ClusterSettings } from "../backends/spark/options.js";
import type { StreamingEvent } from "../streaming/events.js";
import type { StreamSettings } from "../streaming/settings.js";
import type { StreamStatus } from "../streaming/status.js";
import type { Log } from "./log/log.js";
import type { UiSettings } from "./ui-options.js";

export interface AppSettings {
  readonly master: string;
  readonly appName: string;
  readonly workerCount: number;
  readonly workerMemoryBytes: number;
  readonly sqlMemoryBytes: number;
  readonly warehouse: string;
  readonly ui: UiSettings | undefined;
  readonly cluster?: ClusterSettings | undefined;
}

/** A cluster starts with no workers. They are added as executors join. */
export const workersAtStart = ({ cluster, workerCount }: AppSettings): number => (cluster ? 0 : workerCount);

/** A Context, as the server sees it. A subscriber that is added while the routes are created misses no event. */
export interface WatchedApp {
  readonly settings: AppSettings;
  readonly engine: Engine;
  readonly log: Log;
  readonly startTime: number;
  readonly events$: Observable<EngineEvent>;
  /** Each StreamingContext, as it is made. */
  readonly streams$: Observable<WatchedStream>;
}

export interface WatchedStream {
  /** From 0. The jobs of the stream's batches carry it as `batch.streamingId`. */
  readonly id: number;
  readonly events$: Observable<StreamingEvent>;
  /** They are fixed once the stream has started. */
  settings(): StreamSettings & { readonly maxRate: number };
  status(): StreamStatus;
}
