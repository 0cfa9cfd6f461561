import type { BatchInfo, StateInfo, StreamingEvent, StreamingEventData } from "../../streaming/events.js";
import type { StreamStatus } from "../../streaming/status.js";
import { isStuck } from "../health.js";
import { boundedLabel, type Instruments } from "./instruments.js";

const MAX_STREAMS = 8;
const MAX_OF_A_KIND = 32;

function totalsOf(make: Instruments) {
  return {
    recordsIn: make.counter("records_in_total", "Records of committed batches.", "stream", "source"),
    recordsOut: make.counter("records_out_total", "Records saved or printed.", "stream", "output"),
    deadLetters: make.counter("dead_letters_total", "Records and files set aside as dead letters.", "stream"),
    late: make.counter("late_records_total", "Records too late for their event-time window.", "stream"),
    sourceErrors: make.counter("source_errors_total", "Errors that a source went on after.", "stream", "source"),
    duration: make.histogram("batch_duration_seconds", "From a batch's start to its commit.", "stream"),
    delay: make.histogram("batch_delay_seconds", "From when a batch was due to its start.", "stream"),
  };
}

function gaugesOf(make: Instruments) {
  return {
    running: make.gauge("stream_running", "1 from the stream's start until it begins to stop.", "stream"),
    stuck: make.gauge("stream_stuck", "1 while the stream has committed nothing for its stuckAfter.", "stream"),
    interval: make.gauge("batch_interval_seconds", "The time from one batch to the next.", "stream"),
    lastCommit: make.gauge("last_commit_timestamp_seconds", "When the last batch was committed.", "stream"),
    backlogBytes: make.gauge("backlog_bytes", "Bytes waiting after the last batch.", "stream", "source"),
    backlogFiles: make.gauge("backlog_files", "Files waiting after the last batch.", "stream", "source"),
    backlogRecords: make.gauge("backlog_records", "Records waiting after the last batch.", "stream", "source"),
    stateKeys: make.gauge("state_keys", "Keys, or a window's records, that a step holds.", "stream", "step"),
    stateBytes: make.gauge("state_bytes", "The stored size of a step's state.", "stream", "step"),
    watermark: make.gauge("watermark_timestamp_seconds", "The watermark of an event-time step.", "stream", "step"),
  };
}

/** Streams are labelled by slot, and sources and outputs by id, so that input data can never create a label. */
export class StreamMetrics {
  private readonly totals: ReturnType<typeof totalsOf>;
  private readonly gauges: ReturnType<typeof gaugesOf>;
  private readonly latest = new Map<number, { readonly intervalMs: number; readonly batch?: BatchInfo }>();
  private readonly label = {
    stream: boundedLabel(MAX_STREAMS),
    source: boundedLabel(MAX_OF_A_KIND),
    output: boundedLabel(MAX_OF_A_KIND),
    step: boundedLabel(MAX_OF_A_KIND),
  };

  constructor(make: Instruments) {
    this.totals = totalsOf(make);
    this.gauges = gaugesOf(make);
  }

  onEvent(slot: number, event: StreamingEvent): void {
    const stream = this.label.stream(slot);
    if (event.kind === "streamingStarted") {
      this.latest.set(slot, { intervalMs: event.batchIntervalMs });
      this.startAtZero(stream, event);
    } else if (event.kind === "batchCompleted") {
      this.latest.set(slot, { intervalMs: event.batchIntervalMs, batch: event });
      this.count(stream, event);
    } else if (event.kind === "receiverError") {
      this.totals.sourceErrors.inc({ stream, source: this.label.source(event.streamId) });
    }
  }

  /** Gauges are incremented, not set, since several streams, sources or steps may share the label `other`. */
  setGauges(statuses: readonly StreamStatus[]): void {
    const { gauges } = this;
    for (const gauge of Object.values(gauges)) gauge.reset();
    for (const [slot, status] of statuses.entries()) {
      const stream = this.label.stream(slot);
      gauges.running.inc({ stream }, Number(status.phase === "running"));
      gauges.stuck.inc({ stream }, Number(isStuck(status)));
      const { intervalMs, batch } = this.latest.get(slot) ?? {};
      if (intervalMs !== undefined) gauges.interval.set({ stream }, intervalMs / 1000);
      if (batch) this.setAfterBatch(stream, batch);
    }
  }

  /** Prometheus sees no increase in a counter whose first sample is already above 0. */
  private startAtZero(stream: string, { sources }: StreamingEventData["streamingStarted"]): void {
    const { deadLetters, late, recordsIn, sourceErrors } = this.totals;
    for (const counter of [deadLetters, late]) counter.inc({ stream }, 0);
    for (const { streamId } of sources) {
      for (const counter of [recordsIn, sourceErrors]) counter.inc({ stream, source: this.label.source(streamId) }, 0);
    }
  }

  private count(stream: string, batch: BatchInfo): void {
    const { totals, label } = this;
    for (const { streamId, numRecords } of batch.sources)
      totals.recordsIn.inc({ stream, source: label.source(streamId) }, numRecords);
    for (const { id, numRecords } of batch.outputs)
      totals.recordsOut.inc({ stream, output: label.output(id) }, numRecords);
    totals.deadLetters.inc({ stream }, batch.numBadRecords);
    totals.late.inc({ stream }, batch.numLateRecords);
    totals.duration.observe({ stream }, batch.processingDelay / 1000);
    totals.delay.observe({ stream }, batch.schedulingDelay / 1000);
  }

  private setAfterBatch(stream: string, batch: BatchInfo): void {
    const { gauges, label } = this;
    gauges.lastCommit.set({ stream }, batch.processingEndTime / 1000);
    for (const { streamId, backlog } of batch.sources) {
      const labels = { stream, source: label.source(streamId) };
      // A custom source may report any value, and prom-client throws for one that is not a number.
      if (Number.isFinite(backlog.bytes)) gauges.backlogBytes.inc(labels, backlog.bytes);
      if (Number.isFinite(backlog.files)) gauges.backlogFiles.inc(labels, backlog.files);
      if (Number.isFinite(backlog.records)) gauges.backlogRecords.inc(labels, backlog.records);
    }
    for (const state of batch.state) {
      const labels = { stream, step: label.step(nameOf(state)) };
      gauges.stateKeys.inc(labels, state.numKeys);
      gauges.stateBytes.inc(labels, state.bytes);
      if (state.watermark !== undefined) gauges.watermark.set(labels, state.watermark / 1000);
    }
  }
}

/** An unnamed step is labelled by its id, because its default name has a line number, which any edit would change. */
function nameOf({ id, name, step }: StateInfo): string | number {
  return name === step ? id : name;
}
