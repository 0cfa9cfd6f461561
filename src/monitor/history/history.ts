import type { EngineEvent } from "../../backends/events.js";
import type { AppView } from "../views/app.js";
import type { WatchedApp, WatchedStream } from "../monitored-app.js";
import { JobHistory } from "./jobs.js";
import { StorageHistory } from "./storage.js";
import { StreamHistory } from "./stream.js";
import { WorkerHistory } from "./workers.js";

const MAX_STOPPED_STREAMS = 5;

/** The console's history of one Context. Every part of it is bounded. */
export class AppHistory {
  readonly jobs = new JobHistory();
  readonly workers: WorkerHistory;
  readonly storage: StorageHistory;
  /** The streams that have been started, by id. */
  readonly streams = new Map<number, StreamHistory>();
  /** Each is called as soon as a stream has ended. */
  readonly endListeners = new Set<() => void>();
  endedStreams = 0;
  private sparkUiUrl: string | undefined;

  constructor(private readonly app: WatchedApp) {
    this.workers = new WorkerHistory(app);
    this.storage = new StorageHistory(app.engine.backend, this.jobs);
    app.events$.subscribe((event) => this.onEvent(event));
    app.streams$.subscribe((stream) => this.watch(stream));
  }

  view(): AppView {
    const { settings, startTime } = this.app;
    const streams = [...this.streams.values()].map(({ id, isRunning, error, settings: { checkpoint } }) => ({
      id,
      isRunning,
      hasCheckpoint: checkpoint !== undefined,
      error,
    }));
    return {
      name: settings.appName,
      master: settings.master,
      sparkUiUrl: this.sparkUiUrl,
      startTime,
      time: Date.now(),
      streams,
      endedStreams: this.endedStreams,
      jobs: this.jobs.counts,
    };
  }

  private onEvent(event: EngineEvent): void {
    this.jobs.onEvent(event);
    this.workers.onEvent(event);
    this.storage.onEvent(event);
    if (event.kind === "clusterConnected") this.sparkUiUrl = event.sparkUiUrl;
    if (event.kind === "jobStarted" && event.batch) this.streams.get(event.batch.streamingId)?.addJob(event.jobId);
  }

  private watch({ id, events$, settings }: WatchedStream): void {
    events$.subscribe((event) => {
      if (!this.streams.has(id)) this.streams.set(id, new StreamHistory(id, settings, this.jobs));
      this.streams.get(id)!.onEvent(event);
      if (event.kind !== "streamingStopped") return;
      const others = [...this.streams.values()].filter((stream) => !stream.isRunning && stream.id !== id);
      for (const stream of others.slice(0, 1 - MAX_STOPPED_STREAMS)) this.streams.delete(stream.id);
      this.endedStreams++;
      for (const listener of [...this.endListeners]) listener();
    });
  }
}
