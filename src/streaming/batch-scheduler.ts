import type { Driver } from "../backends/driver.js";
import { withoutLinks } from "../storage/real-path.js";
import { MillraceError } from "../support/errors.js";
import { isInside } from "../support/paths.js";
import type { Json } from "../support/json.js";
import { BacklogMarks } from "./backlog-marks.js";
import { BatchExecution, type BatchContext } from "./batch-execution.js";
import { Checkpoint } from "./checkpoint/checkpoint.js";
import { BatchClock } from "./batch-clock.js";
import type { Recovery, StreamingEvent } from "./events.js";
import { InputStream } from "./input-stream.js";
import type { SealedGraph, StreamNode } from "./graph.js";
import { MemoryCommitLog, type BatchPlan } from "./commit-log.js";
import { holdsRecords } from "./state/state-store.js";
import { TickPolicy } from "./tick-policy.js";
import { RedriveWatcher } from "./redrive/watcher.js";
import { retrying } from "./retry.js";
import { redoPlans } from "./rewind/redo-plans.js";
import type { StreamSettings } from "./settings.js";
import type { SourceEvent } from "./source.js";
import { StaleFileDetector } from "./stale-file-detector.js";
import { StallDetector } from "./stall-detector.js";
import type { Stall, StreamStatus } from "./status.js";
import { StopRequest } from "./stop-request.js";
import { Ceiling } from "./record-errors/ceiling.js";

type Ranges = ReadonlyMap<InputStream, Json>;

const NO_RANGES: Ranges = new Map();

/**
 * Plans a batch at each tick and runs the batches one at a time, from the stream's start to its graceful stop. It does
 * the work of Spark Streaming's JobGenerator and JobScheduler.
 */
export class BatchScheduler {
  readonly clock: BatchClock;
  private context!: BatchContext;
  private readonly ownFolders: readonly string[];
  private readonly started: InputStream[] = [];
  /** Batch times strictly increase, even if the clock is set back. */
  private lastTimeMs = -Infinity;
  private sourcesStopped: Promise<unknown> | undefined;
  private isOnce = false;
  private isOpen = false;
  private isClosing = false;
  private readonly tickPolicy: TickPolicy;
  private readonly stallDetector: StallDetector;
  private readonly backlogMarks: BacklogMarks;
  private readonly stopRequest: StopRequest;
  private readonly staleFiles: StaleFileDetector;
  private redrives: RedriveWatcher | undefined;
  private execution: BatchExecution | undefined;
  private endStallWarnings: (() => void) | undefined;

  constructor(
    private readonly driver: Driver,
    private readonly graph: SealedGraph,
    private readonly settings: StreamSettings,
    private readonly emit: (event: StreamingEvent) => void,
  ) {
    this.clock = new BatchClock(settings.scheduler, settings.intervalMs);
    this.tickPolicy = new TickPolicy(settings.intervalMs, graph.inputStreams);
    this.stallDetector = new StallDetector(this.clock, settings.stuckAfterMs);
    this.backlogMarks = new BacklogMarks(
      new Set(graph.stores.flatMap((store) => store.settings.eventTime?.inputStreams ?? [])),
    );
    this.stopRequest = new StopRequest(settings, (message) => emit({ kind: "warning", message }));
    this.staleFiles = new StaleFileDetector(driver.engine, settings, (message) => emit({ kind: "warning", message }));
    this.ownFolders = [settings.deadLetters, settings.checkpoint].flatMap((path) =>
      path ? [path, withoutLinks(path)] : [],
    );
  }

  get status(): StreamStatus {
    const isStopping = this.stopRequest.isRequested || this.isClosing;
    return { phase: isStopping ? "stopping" : this.isOpen ? "running" : "starting", stall: this.stallDetector.stall };
  }

  /** Recovers the checkpoint and starts the sources. With `once`, only the input that is available now is read. */
  async open(once: boolean): Promise<void> {
    const { driver, graph, settings, emit } = this;
    if (settings.keepHistoryMs && !settings.checkpoint)
      throw new MillraceError("keepHistory needs a checkpoint to keep the history in. Give the stream one.");
    this.isOnce = once;
    this.stallDetector.restart();
    for (const stream of graph.streams) await stream.open?.();
    const commitLog = settings.checkpoint
      ? await Checkpoint.open(graph, settings, driver.engine.backend.isRemote, (message) =>
          emit({ kind: "warning", message }),
        )
      : new MemoryCommitLog();
    const ceiling = settings.maxRecordErrorRate === undefined ? undefined : new Ceiling(settings.maxRecordErrorRate);
    this.context = {
      driver,
      graph,
      commitLog,
      settings,
      emit,
      ceiling,
      setAside: [],
      stopSignal: this.stopRequest.signal,
    };
    if (settings.checkpoint) this.redrives = new RedriveWatcher(settings.checkpoint, settings.intervalMs, commitLog);
    this.lastTimeMs = commitLog.recoveredTimeMs ?? -Infinity;
    if (driver.engine.backend.isRemote && !commitLog.isDurable && graph.stores.some(holdsRecords)) {
      driver.engine.warn(
        "With no checkpoint, this stream's windows and state pass through the driver in every batch. " +
          "Give it a checkpoint on storage that every machine sees.",
      );
    }
    try {
      const warn = (message: string): void => this.driver.engine.warn(message);
      for (const { sink } of graph.outputs) await sink.start?.({ streamId: commitLog.streamId, warn });
      const sources = graph.inputStreams.map((inputStream) => ({
        streamId: inputStream.settings.id,
        name: inputStream.source.description,
      }));
      emit({
        kind: "streamingStarted",
        time: this.clock.now(),
        batchIntervalMs: settings.intervalMs,
        sources,
        recovered: this.recovery(),
      });
      for (const inputStream of graph.inputStreams) await this.startSource(inputStream, once);
    } catch (error) {
      await this.close();
      throw error;
    }
    this.isOpen = true;
    if (settings.isRealTime) this.endStallWarnings = this.stallDetector.onStall((stall) => this.warnOfStall(stall));
    if (once || this.stopRequest.isRequested) this.stopSources();
  }

  /** Resolves when the stream has stopped and has processed the input that it received. */
  async run(): Promise<void> {
    try {
      if (this.context.commitLog.rewind && !(await this.redo())) return;
      const { pending } = this.context.commitLog;
      if (pending) await this.runBatch(pending, this.clock.now(), true);
      for (let tickMs; (tickMs = await this.nextTick()) !== undefined;) await this.runTick(tickMs);
      await this.sourcesStopped;
      await this.drain();
      // A checkpoint keeps open windows for the next run. Without one, they must be emitted now or be lost.
      if (!this.context.commitLog.isDurable || this.settings.endsWindows) await this.flush();
    } finally {
      await this.close();
    }
  }

  /** Stops the sources from receiving new input immediately, even in the middle of a batch. */
  stop(): void {
    this.stopRequest.request();
    this.stopSources();
  }

  /** Redoes the committed batches of a rewind. Returns false if the stream was stopped before their end. */
  private async redo(): Promise<boolean> {
    const { commitLog } = this.context;
    for await (const plan of redoPlans(commitLog, this.backlogMarks, () => this.pendingWindowTimeMs())) {
      if (this.stopRequest.isRequested) {
        await this.sourcesStopped;
        await retrying(this.context, "Writing the checkpoint", () => commitLog.persistSources());
        this.emit({ kind: "warning", message: `The next run goes on redoing batches, from ${plan.timeMs}.` });
        return false;
      }
      await this.runBatch(plan, this.clock.now(), true);
    }
    return true;
  }

  private recovery(): Recovery | undefined {
    const { checkpoint } = this.settings;
    const { recoveredTimeMs, pending, rewind } = this.context.commitLog;
    if (!checkpoint || (recoveredTimeMs === undefined && !pending && !rewind)) return undefined;
    const redo = rewind && { redoUntilBatchTime: rewind.untilMs };
    return { checkpoint, committedBatchTime: recoveredTimeMs, pendingBatchTime: pending?.timeMs, ...redo };
  }

  private stopSources(): void {
    if (!this.isOpen || this.sourcesStopped) return;
    this.sourcesStopped = Promise.all(this.started.map(async ({ source }) => source.stop?.()));
    // Avoids an unhandled rejection: `run` awaits this promise later and reports the error.
    this.sourcesStopped.catch(() => undefined);
    this.clock.stop();
  }

  private async startSource(inputStream: InputStream, once: boolean): Promise<void> {
    const { source } = inputStream;
    const { scheduler, intervalMs: batchIntervalMs } = this.settings;
    const stored = this.context.commitLog.recover(inputStream);
    const isOwnPath = (path: string): boolean => this.isOwnPath(path);
    const report = (event: SourceEvent): void => this.report(inputStream, event);
    this.started.push(inputStream);
    const { keepsHistory } = this.context.commitLog;
    await source.start?.({ scheduler, batchIntervalMs, once, ...stored, keepsHistory, isOwnPath, report });
    // The previous run may have crashed after the commit record was written but before the source was notified.
    const { committed } = stored.recovered;
    if (committed.length > 0) await source.commit?.(committed.at(-1)!);
  }

  private isOwnPath(path: string): boolean {
    if (this.ownFolders.some((folder) => isInside(path, folder))) return true;
    return this.graph.outputs.some(({ sink }) => sink.writesTo?.(path));
  }

  private report({ source, settings }: InputStream, event: SourceEvent): void {
    if (event.kind === "setAside") this.context.setAside.push({ origin: event.origin, reason: event.reason });
    else if (event.kind === "warning") this.emit(event);
    else this.emit({ ...event, streamId: settings.id, name: source.description });
  }

  private async nextTick(): Promise<number | undefined> {
    this.stallDetector.pause();
    const tickMs = await this.clock.nextTick(this.tickPolicy.catchUpMs());
    this.stallDetector.restart();
    return tickMs;
  }

  private async runTick(tickMs: number): Promise<void> {
    await this.emitPendingWindowsBefore(tickMs);
    const startedAt = this.clock.now();
    if (await this.runLettersDue(tickMs, tickMs)) return;
    const ranges = await this.nextRanges((inputStream) => inputStream.nextRange());
    if (this.tickPolicy.skips(tickMs <= this.lastTimeMs && !this.hasWork(ranges) && !this.redrives?.isWaiting)) return;
    this.tickPolicy.observe(await this.runTimed(this.planFor(tickMs, ranges), tickMs, startedAt));
  }

  /** Runs a batch, reports the time elapsed since `startedAt` to the rate controllers, and returns that time. */
  private async runTimed(plan: BatchPlan, dueMs: number, startedAt: number): Promise<number> {
    const { sources } = await this.runBatch(plan, dueMs);
    const shares = this.graph.inputStreams.map((inputStream, index) => ({
      inputStream,
      range: plan.ranges.get(inputStream),
      records: sources[index].numRecords,
    }));
    const elapsedMs = Math.max(0, this.clock.now() - startedAt);
    InputStream.observe(shares, elapsedMs);
    return elapsedMs;
  }

  /** Runs the last batches without waiting for their ticks. */
  private async drain(): Promise<void> {
    const { stopRequest, context } = this;
    for (;;) {
      const tickMs = this.upcomingTickMs();
      await this.emitPendingWindowsBefore(tickMs);
      const startedAt = this.clock.now();
      const ranges = await this.nextRanges(async (inputStream) => {
        const withinMs = stopRequest.timeBudgetMs(inputStream);
        return withinMs > 0 ? inputStream.drainRange(withinMs) : undefined;
      });
      if (this.hasWork(ranges)) await this.runTimed(this.planFor(tickMs, ranges), this.clock.now(), startedAt);
      // Letters for a step below a window wait for its slide. A stop leaves them, but `runOnce` may never get there.
      else if (!(await this.runLettersDue(tickMs, this.isOnce ? Infinity : tickMs))) break;
    }
    await this.releaseWatermarks();
    if (!stopRequest.hasUndrainedInput) return;
    await retrying(context, "Writing the checkpoint", () => context.commitLog.persistSources());
    stopRequest.reportUndrainedInput();
  }

  /**
   * Runs a batch of redriven letters, if any can go in from `tickMs` to `latestMs`, and returns whether it did. It has
   * no other input, so that whatever fails in it can be a dead letter again.
   */
  private async runLettersDue(tickMs: number, latestMs: number): Promise<boolean> {
    const { redrives } = this;
    if (!redrives) return false;
    await retrying(this.context, "Looking for redriven letters", () => redrives.look());
    if (!redrives.isWaiting) return false;
    const nextMs = this.freeTimeFrom(tickMs);
    const dueMs = redrives.dueFrom(nextMs)!;
    if (dueMs > Math.max(nextMs, latestMs)) return false;
    await this.emitPendingWindowsBefore(dueMs);
    const plan = this.planFor(dueMs, NO_RANGES);
    this.settings.afterStep?.("offsetsPlanned");
    await this.runBatch({ ...plan, redrive: redrives.take(plan.timeMs) }, Math.min(tickMs, this.clock.now()));
    return true;
  }

  /**
   * A source may discover that its backlog is exhausted only after its last range. One more empty batch then advances
   * the watermark, and emits the windows that were waiting for that backlog.
   */
  private async releaseWatermarks(): Promise<void> {
    if (!this.context.commitLog.isDurable) return;
    const plan = this.planFor(this.upcomingTickMs(), NO_RANGES);
    const isReleased = ({ store, slideMs }: StreamNode): boolean =>
      plan.timeMs % slideMs === 0 && store?.settings.eventTime?.isReleased(plan.backlogs!) === true;
    if (this.graph.streams.some(isReleased)) await this.runBatch(plan, this.clock.now());
  }

  /**
   * Emits the open windows. A step downstream of a window runs only on that window's slides, so those times are used.
   */
  private async flush(): Promise<void> {
    for (;;) {
      await this.emitPendingWindowsBefore(Infinity);
      const unflushed = this.graph.streams.filter(({ store }) => store?.settings.needsFlush?.(store.contents));
      if (unflushed.length === 0) return;
      const afterMs = Math.max(this.lastTimeMs, this.clock.latestTickMs());
      const dueMs = Math.min(...unflushed.map(({ slideMs }) => (Math.floor(afterMs / slideMs) + 1) * slideMs));
      await this.runBatch({ ...this.planFor(dueMs, NO_RANGES), isFlush: true }, this.clock.now());
    }
  }

  private upcomingTickMs(): number {
    return this.clock.latestTickMs() + this.settings.intervalMs;
  }

  /** Missed ticks are skipped, except one at which a window was due with records that it has not yet emitted. */
  private async emitPendingWindowsBefore(tickMs: number): Promise<void> {
    while (this.pendingWindowTimeMs() < tickMs)
      await this.runBatch(this.planFor(this.pendingWindowTimeMs(), NO_RANGES), this.clock.now());
  }

  private pendingWindowTimeMs(): number {
    return Math.min(
      ...this.graph.stores.map(({ settings, contents }) => settings.pendingWindowTimeMs?.(contents) ?? Infinity),
    );
  }

  private hasWork(ranges: Ranges): boolean {
    return ranges.size > 0 || this.context.setAside.length > 0;
  }

  private async nextRanges(rangeOf: (inputStream: InputStream) => Promise<Json | undefined>): Promise<Ranges> {
    const ranges = new Map<InputStream, Json>();
    for (const inputStream of this.graph.inputStreams) {
      const range = await retrying(this.context, `Looking at ${inputStream.source.description}`, () =>
        rangeOf(inputStream),
      );
      if (range === undefined) continue;
      ranges.set(inputStream, range);
      const message = this.context.commitLog.isDurable ? inputStream.warningAbout(range) : undefined;
      if (message) this.emit({ kind: "warning", message });
    }
    this.settings.afterStep?.("offsetsPlanned");
    return ranges;
  }

  private freeTimeFrom(wantedMs: number): number {
    const { intervalMs } = this.settings;
    let timeMs = Math.max(wantedMs, (Math.floor(this.lastTimeMs / intervalMs) + 1) * intervalMs);
    while (this.graph.outputs.some(({ sink }) => sink.isTaken?.(timeMs))) timeMs += intervalMs;
    return timeMs;
  }

  private planFor(wantedMs: number, ranges: Ranges): BatchPlan {
    const timeMs = this.freeTimeFrom(wantedMs);
    const backlogs = this.backlogMarks.advance(timeMs);
    return { timeMs, ranges, setAside: this.context.setAside.splice(0), backlogs, isFlush: false };
  }

  private async runBatch(plan: BatchPlan, dueMs: number, isReplay = false): ReturnType<BatchExecution["run"]> {
    this.stallDetector.enterBatch(plan.timeMs);
    const execution = (this.execution = new BatchExecution(this.context, plan, isReplay));
    const info = await this.staleFiles.watch(() => execution.run(dueMs));
    this.execution = undefined;
    this.stallDetector.restart();
    this.lastTimeMs = plan.timeMs;
    this.emitWarnings(false);
    this.emit({ kind: "batchCompleted", ...info });
    return info;
  }

  private warnOfStall({ elapsedMs, batchTime }: Stall): void {
    const output = this.execution?.currentOutput;
    const what =
      batchTime === undefined ? "A source or a sink has not answered" : `Batch ${batchTime} has been running`;
    const where = output === undefined ? "" : `, and is now in ${output}`;
    const cure = "Give calls to other services a timeout, or raise stuckAfter if this is usual.";
    this.emit({
      kind: "warning",
      message: `${what} for ${Math.round(elapsedMs / 1000)} s${where}. New input waits. ${cure}`,
    });
  }

  private emitWarnings(isEnd: boolean): void {
    for (const { settings } of this.graph.stores) {
      for (const message of settings.eventTime?.takeWarnings(isEnd) ?? []) this.emit({ kind: "warning", message });
    }
  }

  private async close(): Promise<void> {
    this.isOpen = false;
    this.isClosing = true;
    this.stopRequest.close();
    this.endStallWarnings?.();
    this.emitWarnings(true);
    this.clock.stop();
    await Promise.allSettled(this.started.map(async ({ source }) => source.close?.()));
    await Promise.allSettled(this.graph.outputs.map(async ({ sink }) => sink.close?.()));
    for (const { settings } of this.graph.stores) settings.close?.();
    for (const lookup of this.graph.lookups) lookup.close();
    await this.context.commitLog.close();
  }
}
