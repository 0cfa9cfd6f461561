import { setMaxListeners } from "node:events";
import { Subject } from "../support/rx.js";
import { debugString } from "../plan/debug-string.js";
import { partitionCountOf, type PlanNode } from "../plan/node.js";
import { labelOf, type Origin } from "../plan/origin.js";
import { Planner, type Stage } from "../plan/stage.js";
import { indexes, sumOf } from "../support/arrays.js";
import { MillraceError } from "../support/errors.js";
import { preciseTime } from "../support/time.js";
import type { Block } from "../task/blocks/block.js";
import type { InputMetrics, TaskSuccess } from "../task/task.js";
import type { Backend } from "./backend.js";
import type { EngineEvent } from "./events.js";
import { AbortError, cancelledError } from "./job-error.js";
import { decodeResults } from "./results.js";
import { applyAccumulatorUpdate } from "./shared-variables.js";
import { describeStages } from "./stage-info.js";

export type BackendFactory = (planner: Planner, emit: (event: EngineEvent) => void) => Backend;

export interface RunOptions {
  readonly signal?: AbortSignal | undefined;
  /** By default, all of them. */
  readonly partitions?: readonly number[] | undefined;
}

/** A plan whose functions have been captured. Each run of it is a job. */
export interface Submission {
  /** One block for each partition run. The caller must discard them. */
  blocks(options?: RunOptions): Promise<Block[]>;
  /** The records of the partitions run, in order. */
  records(options?: RunOptions): Promise<unknown[]>;
}

const WARNINGS_REMEMBERED = 10_000;

/** The driver's side of a Context: it turns plans into jobs for a backend, and keeps the books on what they report. */
export class Engine {
  readonly events = new Subject<EngineEvent>();
  readonly planner = new Planner();
  readonly backend: Backend;
  /** Takes over the readings of a node, and their blocks. A stream uses it for its counts and dead letters. */
  readonly readingWatchers = new Map<number, (reading: InputMetrics) => void>();

  private readonly running = new Map<AbortController, Promise<unknown>>();
  /** For each shuffle or cache stage, the partitions whose accumulator updates have been counted. */
  private readonly counted = new Map<number, Set<number>>();
  private readonly warned = new Set<string>();
  private readonly unreachableStages = new FinalizationRegistry<number>((stageId) => {
    this.counted.delete(stageId);
    this.backend.release({ stageId });
  });
  private jobsMade = 0;
  private stopped: Promise<void> | undefined;

  constructor(makeBackend: BackendFactory) {
    this.backend = makeBackend(this.planner, (event) => this.events.next(event));
  }

  get isStopped(): boolean {
    return this.stopped !== undefined;
  }

  get isBusy(): boolean {
    return this.running.size > 0;
  }

  /** Takes the snapshot of the plan's variables, before it returns. */
  submit(root: PlanNode): Submission {
    this.refuseIfStopped(root.origin);
    partitionCountOf(root);
    const { result, added } = this.planner.plan(root);
    for (const stage of added) {
      this.counted.set(stage.id, new Set());
      this.unreachableStages.register(stage, stage.id);
      stage.root.scope?.onClose(() => this.drop(stage));
    }
    const blocks = (options: RunOptions = {}): Promise<Block[]> => this.start(result, added, options);
    return { blocks, records: async (options) => this.decode(root, await blocks(options)) };
  }

  /**
   * Frees what a stage left. If a later job needs it, it is planned again. A job or a stage that has it already may
   * still compute it, so its counts are kept, and it is freed once more when it is unreachable.
   */
  drop(stage: Stage): void {
    this.planner.forget(stage);
    this.backend.release({ stageId: stage.id });
  }

  describe(root: PlanNode): string {
    return debugString(root, this.planner, (stage) => this.backend.cacheUsage(stage));
  }

  /** Reports a message unless it has been reported lately. */
  warn(message: string): void {
    if (this.warned.has(message)) return;
    if (this.warned.size >= WARNINGS_REMEMBERED) this.warned.clear();
    this.warned.add(message);
    this.events.next({ kind: "warning", message });
  }

  /** Runs work that `signal` and `cancelAll` can cancel, and that `stop` waits for. */
  supervise<Result>(
    origin: Origin,
    signal: AbortSignal | undefined,
    work: (cancelled: AbortSignal) => Promise<Result>,
  ): Promise<Result> {
    this.refuseIfStopped(origin);
    const controller = new AbortController();
    setMaxListeners(0, controller.signal);
    const cancel = (): void => controller.abort(cancelledError(origin, signal));
    if (signal?.aborted) cancel();
    signal?.addEventListener("abort", cancel);

    // A listener may cancel the job as soon as it hears that it has started.
    this.running.set(controller, Promise.resolve());
    const job = work(controller.signal).finally(() => {
      signal?.removeEventListener("abort", cancel);
      this.running.delete(controller);
    });
    this.running.set(controller, job);
    return job;
  }

  cancelAll(message: string): void {
    for (const controller of this.running.keys()) controller.abort(new AbortError(message));
  }

  stop(): Promise<void> {
    return (this.stopped ??= this.shutDown());
  }

  private async shutDown(): Promise<void> {
    this.cancelAll("The job was cancelled, because its Context was stopped.");
    await Promise.allSettled(this.running.values());
    await this.backend.stop();
    this.events.complete();
  }

  private refuseIfStopped(origin: Origin): void {
    if (!this.stopped) return;
    throw new MillraceError(`${labelOf(origin)} cannot run, because its Context is stopped. Make a new Context.`);
  }

  private start(stage: Stage, added: readonly Stage[], { signal, partitions }: RunOptions): Promise<Block[]> {
    const job = this.supervise(stage.root.origin, signal, (cancelled) =>
      this.run(stage, partitions ?? indexes(partitionCountOf(stage.root)), cancelled).catch((error: unknown) => {
        // The user may mend a variable and try again, so an unfinished stage does not keep its snapshot.
        for (const upstream of added) if (!this.backend.holdsAll(upstream)) this.drop(upstream);
        throw error;
      }),
    );
    stage.root.scope?.track(job);
    return job;
  }

  private async run(stage: Stage, partitions: readonly number[], signal: AbortSignal): Promise<Block[]> {
    const jobId = this.jobsMade++;
    const startedAt = performance.now();
    const rejections = new Map<string, InputMetrics>();
    const { origin, scope } = stage.root;
    const onSuccess = (outcome: TaskSuccess): void => {
      this.book(outcome, rejections);
      if (scope) scope.recordsWritten += outcome.measures.recordsWritten;
    };
    const stages = describeStages(stage, partitions.length, this.planner, this.backend);
    const action = labelOf(origin);
    this.events.next({ kind: "jobStarted", jobId, action, startTime: preciseTime(), stages, batch: scope?.part });
    try {
      signal.throwIfAborted();
      const blocks = await this.backend.run({ id: jobId, stage, partitions, signal, onSuccess });
      this.reportSkipped([...rejections.values()]);
      this.events.next({ kind: "jobCompleted", jobId, durationMs: performance.now() - startedAt });
      return blocks;
    } catch (error) {
      this.events.next({ kind: "jobCompleted", jobId, durationMs: performance.now() - startedAt, error });
      throw error;
    }
  }

  private book(outcome: TaskSuccess, rejections: Map<string, InputMetrics>): void {
    for (const tally of outcome.accumulatorUpdates) {
      const counted = this.counted.get(tally.stageId);
      if (!counted?.has(tally.partition)) applyAccumulatorUpdate(tally);
      counted?.add(tally.partition);
    }
    for (const message of outcome.warnings) this.warn(message);
    for (const reading of outcome.inputMetrics) {
      const watcher = this.readingWatchers.get(reading.nodeId);
      if (watcher) {
        watcher(reading);
      } else if (reading.rejected) {
        rejections.set(`${reading.nodeId}:${reading.partition}`, reading);
        this.backend.discard(reading.rejected.block);
      }
    }
  }

  private reportSkipped(readings: InputMetrics[]): void {
    if (readings.length === 0) return;
    const { origin, reason } = readings.sort((a, b) => a.nodeId - b.nodeId || a.partition - b.partition)[0].rejected!
      .first;
    const count = sumOf(readings, ({ rejected }) => rejected!.block.count);
    this.events.next({ kind: "recordsSkipped", count, origin, reason });
  }

  private decode(root: PlanNode, blocks: readonly Block[]): unknown[] {
    try {
      return decodeResults(labelOf(root.origin), blocks);
    } finally {
      for (const block of blocks) this.backend.discard(block);
    }
  }
}
