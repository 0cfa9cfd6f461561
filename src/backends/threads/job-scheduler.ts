import { setMaxListeners } from "node:events";
import { partitionCountOf } from "../../plan/node.js";
import { labelOf } from "../../plan/origin.js";
import { keyOf, planTask, type CacheInstruction, type PlannedTask, type Program } from "../../plan/program.js";
import type { Planner, Stage } from "../../plan/stage.js";
import { indexes } from "../../support/arrays.js";
import { MillraceError } from "../../support/errors.js";
import { preciseTime } from "../../support/time.js";
import { LostBlockError, sizeOf, type Block } from "../../task/blocks/block.js";
import type { LostInput, Task, TaskOutcome } from "../../task/task.js";
import type { Job } from "../backend.js";
import type { EngineEvent } from "../events.js";
import { JobError } from "../job-error.js";
import { MAX_INLINE_RESULT_BYTES } from "../results.js";
import { sharedWith } from "../shared-variables.js";
import type { CacheLocations } from "./cache-locations.js";
import type { ShuffleOutputs } from "./shuffle-outputs.js";
import type { WorkerPool } from "./worker-pool.js";
import type { Scratch } from "../scratch.js";

/** What all the jobs of one backend share. */
export interface SchedulerContext {
  readonly planner: Planner;
  readonly pool: WorkerPool;
  readonly scratch: Scratch;
  readonly shuffles: ShuffleOutputs;
  /** The shuffle stages being computed, by stage id. Each promise resolves when the attempt ends, even if it failed. */
  readonly shufflesRunning: Map<number, Promise<void>>;
  readonly cache: CacheLocations;
  emit(event: EngineEvent): void;
  newTaskId(): number;
}

const MAX_ATTEMPTS = 4;
/** How many times a task may find a shuffle file lost, and have it recomputed, before the job fails. */
const MAX_LOST_FILES = 8;

interface Attempt {
  readonly outcome: TaskOutcome;
  readonly worker: number;
  readonly startTime: number;
  readonly durationMs: number;
}

type OnStart = (worker: number, startTime: number) => void;

/**
 * Schedules one job on worker threads, in the roles of Spark's DAGScheduler and TaskSetManager. Before a task runs, the
 * shuffle stages whose output it lacks are computed, which also recovers lost output. A failed task is retried.
 */
export class JobScheduler {
  private readonly controller = new AbortController();
  private readonly signal = this.controller.signal;
  private readonly cancelled = new Promise<void>((resolve) => this.signal.addEventListener("abort", () => resolve()));
  private inlineResultBytes = 0;

  constructor(
    private readonly context: SchedulerContext,
    private readonly job: Job,
  ) {
    setMaxListeners(0, this.signal);
    job.signal.addEventListener("abort", () => this.controller.abort(job.signal.reason));
  }

  async results(): Promise<Block[]> {
    const { stage, partitions } = this.job;
    const results: Block[] = [];
    try {
      await this.all(
        partitions.map(async (partition, index) => {
          const [block] = await this.computePartition(stage, partition);
          results[index] = block;
          if (block.path === undefined) this.inlineResultBytes += sizeOf(block);
        }),
      );
      return results;
    } catch (error) {
      results.forEach(({ path }) => path && this.context.scratch.removeFile(path));
      throw error;
    }
  }

  /**
   * The first failure cancels the rest of the job. This still waits for everything, so that no task outlives its job.
   */
  private async all(work: readonly Promise<unknown>[]): Promise<void> {
    await Promise.all(work.map((part) => part.catch((error: unknown) => this.controller.abort(error))));
    this.signal.throwIfAborted();
  }

  private isShuffleAvailable(stage: Stage): boolean {
    return this.context.shuffles.countOf(stage.id) === partitionCountOf(stage.root);
  }

  private async runShuffleStage(stage: Stage): Promise<void> {
    const { shuffles, shufflesRunning } = this.context;
    // Yield to unwind the call stack, which a long chain of shuffles would overflow.
    await Promise.resolve();
    while (!this.isShuffleAvailable(stage)) {
      this.signal.throwIfAborted();
      const running = shufflesRunning.get(stage.id);
      if (running) {
        await Promise.race([running, this.cancelled]);
        continue;
      }
      const missing = indexes(partitionCountOf(stage.root))
        .map((partition) => ({ stageId: stage.id, partition }))
        .filter((place) => !shuffles.has(place));
      const writing = this.all(
        missing.map(async (place) => shuffles.add(place, await this.computePartition(stage, place.partition))),
      );
      const settled = writing.catch(() => undefined).then(() => void shufflesRunning.delete(stage.id));
      shufflesRunning.set(stage.id, settled);
      await settled;
    }
  }

  private async computePartition(stage: Stage, partition: number): Promise<readonly Block[]> {
    const { planner, cache, emit } = this.context;
    const label = labelOf(stage.root.origin);
    for (let attempt = 1, lostFiles = 0; ;) {
      const planned = planTask(planner, stage, partition, (place) => cache.workerWith(place) !== undefined);
      const missingParents = new Set(
        planned.shuffles.map((read) => read.stage).filter((read) => !this.isShuffleAvailable(read)),
      );
      if (missingParents.size > 0) {
        await this.all([...missingParents].map((upstream) => this.runShuffleStage(upstream)));
        continue;
      }

      const task = { jobId: this.job.id, stageId: stage.id, stage: label, partition, attempt };
      const onStart: OnStart = (worker, startTime) => emit({ kind: "taskStarted", ...task, worker, startTime });
      const attempted = await this.attempt(planned, stage, partition, attempt > 1, onStart);
      if (!attempted) continue;
      const { outcome, ...run } = attempted;
      if (outcome.kind === "succeeded") {
        this.job.onSuccess(outcome);
        emit({ kind: "taskCompleted", ...task, ...run, ...outcome.measures, spilledBytes: outcome.spilledBytes });
        return outcome.blocks;
      }
      this.signal.throwIfAborted();
      if (outcome.kind === "lostInput") {
        if ("path" in outcome.what && ++lostFiles > MAX_LOST_FILES) throw repeatedLossError(label, outcome.what.path);
        continue;
      }
      const willRetry = !outcome.isPermanent && attempt < MAX_ATTEMPTS;
      const { message, stack } = outcome.error;
      emit({ kind: "taskFailed", ...task, ...run, step: outcome.step ?? label, message, stack, willRetry });
      if (!willRetry) throw new JobError(outcome, { stage: label, partition, attempts: attempt });
      attempt++;
    }
  }

  /**
   * Runs a task on the worker that caches its input. Returns `undefined` if an input was lost after the task was
   * planned.
   */
  private async attempt(
    planned: PlannedTask,
    stage: Stage,
    partition: number,
    isRetry: boolean,
    onStart: OnStart,
  ): Promise<Attempt | undefined> {
    const { pool, cache, shuffles, scratch } = this.context;
    const holders = planned.cached.map((instruction) => cache.workerWith(instruction));
    const wanted = planned.pin === undefined ? holders[0] : planned.pin % pool.size;
    const inputs = new Map<string, readonly Block[]>();
    const fetched: Block[] = [];
    try {
      for (const [index, instruction] of planned.cached.entries()) {
        if (holders[index] === wanted) continue;
        const blocks = await this.fetchCached(instruction, holders[index]);
        if (!blocks) return undefined;
        inputs.set(keyOf(instruction), blocks);
        fetched.push(...blocks);
      }
      for (const read of planned.shuffles) {
        if (!this.isShuffleAvailable(read.stage)) return undefined;
        const place = { stageId: read.stage.id, partition: read.partition };
        inputs.set(keyOf(place), shuffles.blocksFor(place));
      }
      const work = { stageId: stage.id, partition, program: planned.program, inputs, ...sharedWith(planned, this.job) };
      return await this.launch(wanted, { ...work, isRetry }, onStart);
    } finally {
      for (const { path } of fetched) if (path) scratch.removeFile(path);
    }
  }

  /** Fetches a cached partition from its worker, for a task that reads the partitions of several workers. */
  private async fetchCached(
    instruction: CacheInstruction,
    holder: number | undefined,
  ): Promise<readonly Block[] | undefined> {
    // The task may read this one copy more than once, with other hints.
    const program: Program = { instructions: [{ ...instruction, hints: undefined }], closures: [], optimize: false };
    const { stageId, partition } = instruction;
    const { outcome } = await this.launch(holder, {
      stageId,
      partition,
      program,
      inputs: new Map(),
      broadcasts: new Map(),
    });
    if (outcome.kind === "succeeded") return outcome.blocks;
    this.signal.throwIfAborted();
    this.context.cache.forget(instruction);
    return undefined;
  }

  private launch(
    wanted: number | undefined,
    work: Omit<Task, "id" | "inlineLimitBytes" | "outputPrefix">,
    onStart?: OnStart,
  ): Promise<Attempt> {
    const { pool, scratch, shuffles, cache, newTaskId } = this.context;
    return pool.withWorker(wanted, this.signal, async ({ worker, thread }) => {
      const id = newTaskId();
      const outputPrefix = scratch.prefixFor(`task${id}`);
      const startedAt = performance.now();
      const inlineLimitBytes = this.inlineResultBytes < MAX_INLINE_RESULT_BYTES ? shuffles.inlineLimitBytes : 0;
      const startTime = preciseTime();
      const running = thread.run({ ...work, id, outputPrefix, inlineLimitBytes }, this.signal);
      // Emitted after the task is sent, so that the thread is notified if a listener cancels the job.
      onStart?.(worker, startTime);
      const outcome = await running;
      cache.apply(worker, outcome.cacheChanges);
      if (outcome.kind !== "succeeded") scratch.removeFilesOf(outputPrefix);
      if (outcome.kind === "lostInput") this.handleLostInput(outcome, worker);
      return { outcome, worker, startTime, durationMs: performance.now() - startedAt };
    });
  }

  private handleLostInput({ what }: LostInput, worker: number): void {
    if ("path" in what) this.context.shuffles.loseFile(what.path);
    else this.context.cache.apply(worker, [what]);
  }
}

function repeatedLossError(label: string, path: string): MillraceError {
  const { message } = new LostBlockError(path);
  return new MillraceError(`${label} failed. ${message} Set TMPDIR to a folder that nothing else tidies.`);
}
