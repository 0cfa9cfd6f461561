import { setMaxListeners } from "node:events";
import { SettingsWatch } from "../closure/settings/watch.js";
import { Subject } from "../support/rx.js";
import { currentLoad } from "../builders/lookup-load.js";
import { hasProvenance, provenanceOf, type Provenance } from "../builders/provenance.js";
import { debugString } from "../plan/debug-string.js";
import { partitionCountOf, type PlanNode } from "../plan/node.js";
import { labelOf, type Origin } from "../plan/origin.js";
import { Planner, type Stage } from "../plan/stage.js";
import { REWRITES } from "../rewrites/index.js";
import { indexes, sumOf } from "../support/arrays.js";
import { errorMessage, MillraceError } from "../support/errors.js";
import { preciseTime } from "../support/time.js";
import type { Block } from "../task/blocks/block.js";
import type { InputMetrics, Reading, TaskSuccess } from "../task/task.js";
import type { Backend } from "./backend.js";
import { CapturedTables } from "./captured-tables.js";
import type { EngineEvent } from "./events.js";
import { listenerFinder } from "./input-metrics.js";
import { AbortError, cancelledError } from "./job-error.js";
import { addLiveEngine } from "./live-engines.js";
import { OutdatedStages } from "./outdated-stages.js";
import { decodeResults } from "./results.js";
import { applyAccumulatorUpdate } from "./shared-variables.js";
import { describeStages } from "./stage-info.js";
import { StartHooks } from "./start-hooks.js";

export type BackendFactory = (planner: Planner, emit: (event: EngineEvent) => void) => Backend;

export interface RunOptions {
  readonly signal?: AbortSignal | undefined;
  /** By default, all of them. */
  readonly partitions?: readonly number[] | undefined;
}

/** A plan whose closures have been serialised. Each run of it is a job. */
export interface Submission {
  /** Returns one block for each partition. The caller must discard them. */
  blocks(options?: RunOptions): Promise<Block[]>;
  /** Returns the partitions' records, in order. */
  records(options?: RunOptions): Promise<unknown[]>;
}

const MAX_REMEMBERED_WARNINGS = 10_000;

/**
 * The driver's side of a Context, like the core of SparkContext: it plans stages, submits jobs to a backend, and
 * applies the accumulator updates, metrics and warnings that tasks report.
 */
export class Engine {
  readonly events = new Subject<EngineEvent>();
  /** @internal Lines for the debug log. */
  readonly details = new Subject<string>();
  /** @internal */
  readonly startHooks = new StartHooks();
  readonly planner: Planner;
  readonly backend: Backend;
  /** Nothing of ours uses this: see `subscribeToInputMetrics`. It stays because it is in the released API. */
  readonly readingWatchers = new Map<number, (reading: Reading) => void>();
  /** @internal Called for each job and query that may read files or a lookup, in the async context of its caller. */
  readonly readWatchers = new Set<(provenance: () => Provenance) => void>();

  private readonly outdated = new OutdatedStages();
  private readonly running = new Map<AbortController, Promise<unknown>>();
  /** For each shuffle or cache stage, the partitions whose accumulator updates have been counted. */
  private readonly counted = new Map<number, Set<number>>();
  private readonly warned = new Set<string>();
  private readonly unreachableStages = new FinalizationRegistry<number>((stageId) => {
    this.counted.delete(stageId);
    this.backend.release({ stageId });
  });
  private readonly packageSettings = new SettingsWatch((message) => this.warn(message));
  private readonly leave = addLiveEngine(this);
  private nextJobId = 0;
  private stopped: Promise<void> | undefined;

  constructor(makeBackend: BackendFactory);
  /** @internal */
  constructor(makeBackend: BackendFactory, optimize: boolean | undefined);
  constructor(makeBackend: BackendFactory, optimize = true) {
    const tables = new CapturedTables(
      (residentId) => this.backend.release({ residentId }),
      (message) => this.warn(message),
    );
    this.planner = optimize ? new Planner(REWRITES, (roots, scope) => tables.pack(roots, scope)) : new Planner();
    this.backend = makeBackend(this.planner, (event) => this.events.next(event));
  }

  /** @internal The Context's `optimize`: whether any fast way may be taken. */
  get optimize(): boolean {
    return this.planner.optimize;
  }

  get isStopped(): boolean {
    return this.stopped !== undefined;
  }

  get isBusy(): boolean {
    return this.running.size > 0;
  }

  /** Plans the stages, and synchronously takes the snapshot of the variables that their functions capture. */
  submit(root: PlanNode): Submission {
    this.checkNotStopped(root.origin);
    const partitionCount = partitionCountOf(root);
    // Planning the first job loads the parsers, and the threads can start meanwhile.
    if (this.nextJobId === 0) this.backend.prestart?.(partitionCount);
    this.startHooks.packNew();
    for (const stage of this.outdated.under(root, this.planner)) this.drop(stage);
    const { result, added } = this.planner.plan(root);
    this.reportRead(() => provenanceOf(root, this.planner));
    for (const stage of added) {
      this.counted.set(stage.id, new Set());
      this.unreachableStages.register(stage, stage.id);
      stage.root.scope?.onClose(() => this.drop(stage));
      if (stage.root.scope) continue;
      this.outdated.notePlanned(stage);
      const load = currentLoad();
      if (load?.hasMade(stage.root)) load.onEnd(() => this.drop(stage));
    }
    const blocks = (options: RunOptions = {}): Promise<Block[]> => this.start(result, added, options);
    return { blocks, records: async (options) => this.decode(root, await blocks(options)) };
  }

  /**
   * Frees a stage's output, and makes later jobs plan it again. A job or a stage that already refers to it may still
   * compute it, so its entry in `counted` stays, and it is freed again when it is garbage-collected.
   */
  drop(stage: Stage): void {
    this.planner.forget(stage);
    this.backend.release({ stageId: stage.id });
  }

  /** @internal `provenance` is complete only once the work has run. */
  reportRead(provenance: () => Provenance): void {
    if (!hasProvenance()) return;
    currentLoad()?.reads.push(provenance);
    for (const watch of this.readWatchers) watch(provenance);
  }

  describe(root: PlanNode): string {
    return debugString(root, this.planner, (stage) => this.backend.cacheUsage(stage));
  }

  /** Emits a warning, unless the same one was emitted recently. */
  warn(message: string): void {
    if (this.warned.has(message)) return;
    if (this.warned.size >= MAX_REMEMBERED_WARNINGS) this.warned.clear();
    this.warned.add(message);
    this.events.next({ kind: "warning", message });
  }

  /** Runs work that `signal` and `cancelAll` can cancel, and that `stop` waits for. */
  supervise<Result>(
    origin: Origin,
    signal: AbortSignal | undefined,
    work: (cancelled: AbortSignal) => Promise<Result>,
  ): Promise<Result> {
    this.checkNotStopped(origin);
    const controller = new AbortController();
    setMaxListeners(0, controller.signal);
    const cancel = (): void => controller.abort(cancelledError(origin, signal));
    if (signal?.aborted) cancel();
    signal?.addEventListener("abort", cancel);

    // Registered before `work` starts, since a listener for `jobStarted` may cancel the job synchronously.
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
    await Promise.all([this.backend.stop(), this.leave()]);
    this.events.complete();
  }

  private checkNotStopped(origin: Origin): void {
    if (!this.stopped) return;
    throw new MillraceError(`${labelOf(origin)} cannot run, because its Context is stopped. Make a new Context.`);
  }

  private start(stage: Stage, added: readonly Stage[], { signal, partitions }: RunOptions): Promise<Block[]> {
    const job = this.supervise(stage.root.origin, signal, (cancelled) =>
      this.run(stage, partitions ?? indexes(partitionCountOf(stage.root)), cancelled).catch((error: unknown) => {
        // Drop the snapshots of unfinished stages, so that the user can fix a captured variable and run the job again.
        for (const upstream of added) if (!this.backend.holdsAll(upstream)) this.drop(upstream);
        throw error;
      }),
    );
    stage.root.scope?.track(job);
    return job;
  }

  private async run(stage: Stage, partitions: readonly number[], signal: AbortSignal): Promise<Block[]> {
    const jobId = this.nextJobId++;
    const startedAt = performance.now();
    const rejections = new Map<string, InputMetrics>();
    const findListener = listenerFinder(stage);
    const { origin, scope } = stage.root;
    const onSuccess = (outcome: TaskSuccess): void => {
      this.handleTaskSuccess(outcome, findListener, rejections);
      if (scope) scope.recordsWritten += outcome.measures.recordsWritten;
    };
    const stages = describeStages(stage, partitions.length, this.planner, this.backend);
    const action = labelOf(origin);
    this.events.next({ kind: "jobStarted", jobId, action, startTime: preciseTime(), stages, batch: scope?.part });
    try {
      this.checkPackageSettings();
      signal.throwIfAborted();
      const { startHooks } = this;
      const blocks = await this.backend.run({ id: jobId, stage, partitions, signal, startHooks, onSuccess });
      this.vet(stage.root, blocks);
      // Records are packed while the job runs.
      this.checkPackageSettings();
      this.reportSkipped([...rejections.values()]);
      this.events.next({ kind: "jobCompleted", jobId, durationMs: performance.now() - startedAt });
      return blocks;
    } catch (error) {
      this.events.next({ kind: "jobCompleted", jobId, durationMs: performance.now() - startedAt, error });
      throw error;
    }
  }

  private vet(root: PlanNode, blocks: readonly Block[]): void {
    try {
      root.scope?.afterJob?.(root);
    } catch (error) {
      for (const block of blocks) this.backend.discard(block);
      throw error;
    }
  }

  /** It only gives advice, from any syntax that a tool may write, so a fault in it must not fail the job. */
  private checkPackageSettings(): void {
    try {
      this.packageSettings.check();
    } catch (error) {
      this.details.next(`The settings of packages could not be checked: ${errorMessage(error)}`);
    }
  }

  private handleTaskSuccess(
    outcome: TaskSuccess,
    findListener: ReturnType<typeof listenerFinder>,
    rejections: Map<string, InputMetrics>,
  ): void {
    for (const update of outcome.tallies) {
      const counted = this.counted.get(update.stageId);
      if (!counted?.has(update.partition)) applyAccumulatorUpdate(update);
      counted?.add(update.partition);
    }
    for (const message of outcome.warnings) this.warn(message);
    for (const metrics of outcome.readings) {
      const listener = findListener(metrics.nodeId) ?? this.readingWatchers.get(metrics.nodeId);
      if (listener) {
        listener(metrics);
      } else if (metrics.rejected) {
        rejections.set(`${metrics.nodeId}:${metrics.partition}`, metrics);
        this.backend.discard(metrics.rejected.block);
      }
    }
  }

  private reportSkipped(skipped: InputMetrics[]): void {
    if (skipped.length === 0) return;
    const { origin, reason } = skipped.sort((a, b) => a.nodeId - b.nodeId || a.partition - b.partition)[0].rejected!
      .first;
    const count = sumOf(skipped, ({ rejected }) => rejected!.block.count);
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
