import type { BatchInfo, StreamingEvent } from "../../streaming/events.js";
import { MIB } from "../../support/units.js";
import type { ErrorView } from "../views/app.js";
import { plural } from "../views/format.js";
import type * as View from "../views/streams.js";
import type { WatchedStream } from "../monitored-app.js";
import { BatchRecord } from "./batch-record.js";
import type { JobHistory } from "./jobs.js";
import { ChartSeries } from "./series.js";
import { BoundedHistory } from "./bounded-history.js";
import { currentStepOf, slowStepOf } from "./slow-step.js";
import { errorViewFrom, sanitize, sanitizeMessage, sanitizePath, RecentWarnings } from "./sanitize.js";
import { verdictOn } from "./stream-verdict.js";

const CAPACITIES = {
  slow: { count: 50, bytes: MIB / 2 },
  filled: { count: 300, bytes: MIB },
  empty: { count: 100, bytes: MIB / 2 },
};
/** The kinds of batch that each filter of the batch list shows. */
export const BATCH_FILTERS = { all: undefined, records: ["slow", "filled"], slow: ["slow"] } as const;

const MAX_LISTED = 50;
const VERDICT_BATCHES = 12;
const MAX_DEAD_LETTERS = 10;

const hasRecords = ({ records, deadLetters }: View.BatchSummary): boolean => records + deadLetters > 0;

/** The history of one StreamingContext. */
export class StreamHistory {
  isRunning = true;
  error: ErrorView | undefined;
  readonly settings: ReturnType<WatchedStream["settings"]>;
  private current: BatchRecord | undefined;
  private readonly recent: BatchRecord[] = [];
  private readonly ended = new BoundedHistory<keyof typeof CAPACITIES, BatchRecord>(CAPACITIES);
  private readonly series = new ChartSeries();
  private readonly totals = { batches: 0, records: 0, recordsWritten: 0, deadLetters: 0, lateRecords: 0 };
  private readonly sources = new Map<number, View.SourceView>();
  private state: BatchInfo["state"] = [];
  private readonly deadLetters: View.DeadLettersView[] = [];
  private readonly notices = new RecentWarnings();

  constructor(
    readonly id: number,
    settings: WatchedStream["settings"],
    private readonly jobs: JobHistory,
  ) {
    this.settings = settings();
  }

  private get now(): number {
    return this.settings.scheduler.now();
  }

  onEvent(event: StreamingEvent): void {
    switch (event.kind) {
      case "streamingStarted":
        for (const { streamId: id, name } of event.sources) {
          this.sources.set(id, { id, name: sanitizePath(name), state: "active", records: 0, backlog: {} });
        }
        return;
      case "receiverStarted":
        return this.setSource(event.streamId, "active");
      case "receiverError":
        this.notices.add(event.message);
        return this.setSource(event.streamId, "failing", event.message);
      case "receiverStopped":
        return this.setSource(event.streamId, "stopped", event.reason);
      case "batchStarted":
        return void (this.current = new BatchRecord(event));
      case "outputOperationStarted":
        return this.current?.startOutput(event);
      case "outputOperationCompleted":
        return this.current?.endOutput(event);
      case "batchCompleted":
        return this.complete(event);
      case "deadLettersWritten": {
        const texts = {
          path: sanitizePath(event.path),
          origin: sanitizePath(event.origin),
          reason: sanitizeMessage(event.reason),
        };
        this.deadLetters.unshift({ time: this.now, count: event.count, ...texts });
        return void this.deadLetters.splice(MAX_DEAD_LETTERS);
      }
      case "warning":
        return this.notices.add(event.message);
      case "streamingStopped":
        return this.stop("error" in event ? errorViewFrom(event.error) : undefined);
    }
  }

  addJob(jobId: number): void {
    this.current?.addJob(jobId);
  }

  batchView(batchTime: number): View.BatchView | undefined {
    const batch = this.current?.summary(this.now).batchTime === batchTime ? this.current : this.ended.get(batchTime);
    return batch?.view(this.now, this.settings.intervalMs, this.jobs);
  }

  view(range: View.ChartRange, filter: keyof typeof BATCH_FILTERS): View.StreamView {
    const { id, error, totals, deadLetters, now } = this;
    const running = this.current && filter === "all" ? [this.current] : [];
    // Fetch extra, because the "records" filter drops the slow batches that were empty.
    const ended = this.ended.newest(MAX_LISTED + CAPACITIES.slow.count, BATCH_FILTERS[filter]);
    const batches = [...running, ...ended]
      .map((batch) => batch.summary(now))
      .filter((summary) => filter !== "records" || hasRecords(summary))
      .slice(0, MAX_LISTED);
    return {
      id,
      batchIntervalMs: this.settings.intervalMs,
      verdict: this.verdict(),
      error,
      totals,
      series: this.series.view(range),
      batches,
      sources: [...this.sources.values()],
      state: this.state.map((step) => {
        const { name, numKeys: keys, bytes, watermark } = step;
        return { id: step.id, name: sanitize(name), keys, bytes, watermark };
      }),
      deadLetters,
      notices: this.notices.newestFirst(),
    };
  }

  private verdict(): View.StreamVerdict {
    const { current, recent, jobs, error, totals, now } = this;
    if (error) return { state: "failed", headline: "Failed", detail: error.message.split("\n")[0] };
    if (!this.isRunning) {
      const detail = `It took in ${plural(totals.records, "record")} in ${plural(totals.batches, "batch", "batches")}.`;
      return { state: "stopped", headline: "Stopped", detail };
    }
    return verdictOn({
      intervalMs: this.settings.intervalMs,
      recent: recent.map((batch) => ({ ...batch.summary(now), backlog: batch.backlog })),
      runningMs: current?.summary(now).processingMs ?? 0,
      sources: [...this.sources.values()],
      slowStep: () => slowStepOf(recent, jobs),
      currentStep: () => current && currentStepOf(current, jobs),
    });
  }

  private setSource(id: number, state: View.SourceView["state"], message?: string): void {
    Object.assign(this.sources.get(id)!, { state, message: message && sanitizeMessage(message) });
  }

  private complete(info: BatchInfo): void {
    const batch = this.current!;
    batch.complete(info);
    const summary = this.addToHistory(batch);
    if (this.recent.push(batch) > VERDICT_BATCHES) this.recent.shift();
    this.series.add(summary, info.batchIntervalMs);
    this.totals.batches++;
    for (const name of ["records", "recordsWritten", "deadLetters", "lateRecords"] as const)
      this.totals[name] += summary[name];
    this.state = info.state;
    for (const { streamId, numRecords, backlog } of info.sources) {
      const source = this.sources.get(streamId)!;
      source.records += numRecords;
      source.backlog = backlog;
      // Not every source says when it has recovered.
      if (numRecords > 0 && source.state === "failing") this.setSource(streamId, "active");
    }
  }

  private addToHistory(batch: BatchRecord): View.BatchSummary {
    const summary = batch.summary(this.now);
    const isSlow = summary.status === "failed" || summary.processingMs > this.settings.intervalMs;
    const kind = isSlow ? "slow" : hasRecords(summary) ? "filled" : "empty";
    this.ended.add(kind, summary.batchTime, batch, batch.bytes);
    this.current = undefined;
    return summary;
  }

  private stop(error: ErrorView | undefined): void {
    this.isRunning = false;
    this.error = error;
    for (const source of this.sources.values()) source.state = "stopped";
    this.current?.fail(this.now);
    if (this.current) this.addToHistory(this.current);
  }
}
