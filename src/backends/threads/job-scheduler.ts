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
import { broadcastsOf } from "../shared-variables.js";
import type { CacheLocations, ShuffleOutputs } from "./holdings.js";
import type { Pool } from "./pool.js";
import type { Scratch } from "../scratch.js";

/** What all the jobs of one backend share. */
export interface Machine {
  readonly planner: Planner;
  readonly pool: Pool;
  readonly scratch: Scratch;
  readonly shuffles: ShuffleOutputs;
  /** Each settles when the job that is writing that shuffle has finished with it, well or badly. */
  readonly shufflesRunning: Map<number, Promise<void>>;
  readonly cache: CacheLocations;
  emit(event: EngineEvent): void;
  newTaskId(): number;
}

const MAX_ATTEMPTS = 4;
/** Lost files are made again, but not for ever. */
const MAX_LOST_FILES = 8;

interface Attempt {
  readonly outcome: TaskOutcome;
  readonly worker: number;
  readonly startTime: number;
  readonly durationMs: number;
}

type OnStart = (worker: number, startTime: number) => void;

/** One job on threads. Each partition asks for the shuffles that it lacks, which is also how lost ones come back. */
export class JobScheduler {
  private readonly controller = new AbortController();
  private readonly signal = this.controller.signal;
  private readonly cancelled = new Promise<void>((resolve) => this.signal.addEventListener("abort", () => resolve()));
  private inlineResultBytes = 0;

  constructor(
    private readonly machine: Machine,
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
          const [block] = await this.compute(stage, partition);
          results[index] = block;
          if (block.path === undefined) this.inlineResultBytes += sizeOf(block);
        }),
      );
      return results;
    } catch (error) {
      results.forEach(({ path }) => path && this.machine.scratch.removeFile(path));
      throw error;
    }
  }

  /** The first failure cancels the rest of the job. Waits for all, so that no task outlives its job. */
  private async all(work: readonly Promise<unknown>[]): Promise<void> {
    await Promise.all(work.map((part) => part.catch((error: unknown) => this.controller.abort(error))));
    this.signal.throwIfAborted();
  }

  private isWritten(stage: Stage): boolean {
    return this.machine.shuffles.countOf(stage.id) === partitionCountOf(stage.root);
  }

  private async write(stage: Stage): Promise<void> {
    const { shuffles, shufflesRunning } = this.machine;
    // Starts from an empty stack, since a chain of shuffles can be deeper than it.
    await Promise.resolve();
    while (!this.isWritten(stage)) {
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
        missing.map(async (place) => shuffles.add(place, await this.compute(stage, place.partition))),
      );
      const settled = writing.catch(() => undefined).then(() => void shufflesRunning.delete(stage.id));
      shufflesRunning.set(stage.id, settled);
      await settled;
    }
  }

  private async compute(stage: Stage, partition: number): Promise<readonly Block[]> {
    const { planner, cache, emit } = this.machine;
    const label = labelOf(stage.root.origin);
    for (let attempt = 1, lostFiles = 0; ;) {
      const planned = planTask(planner, stage, partition, (place) => cache.workerWith(place) !== undefined);
      const unwritten = new Set(planned.shuffles.map((read) => read.stage).filter((read) => !this.isWritten(read)));
      if (unwritten.size > 0) {
        await this.all([...unwritten].map((upstream) => this.write(upstream)));
        continue;
      }

      const task = { jobId: this.job.id, stageId: stage.id, stage: label, partition, attempt };
      const onStart: OnStart = (worker, startTime) => emit({ kind: "taskStarted", ...task, worker, startTime });
      const ran = await this.attempt(planned, stage, partition, onStart);
      if (!ran) continue;
      const { outcome, ...run } = ran;
      if (outcome.kind === "succeeded") {
        this.job.onSuccess(outcome);
        emit({ kind: "taskCompleted", ...task, ...run, ...outcome.measures, spilledBytes: outcome.spilledBytes });
        return outcome.blocks;
      }
      this.signal.throwIfAborted();
      if (outcome.kind === "lostInput") {
        if ("path" in outcome.what && ++lostFiles > MAX_LOST_FILES) throw lostForGood(label, outcome.what.path);
        continue;
      }
      const willRetry = !outcome.isPermanent && attempt < MAX_ATTEMPTS;
      const { message, stack } = outcome.error;
      emit({ kind: "taskFailed", ...task, ...run, step: outcome.step ?? label, message, stack, willRetry });
      if (!willRetry) throw new JobError(outcome, { stage: label, partition, attempts: attempt });
      attempt++;
    }
  }

  /** Runs a task where its cached input is. Gives nothing if an input has gone since the task was planned. */
  private async attempt(
    planned: PlannedTask,
    stage: Stage,
    partition: number,
    onStart: OnStart,
  ): Promise<Attempt | undefined> {
    const { pool, cache, shuffles, scratch } = this.machine;
    const holders = planned.cached.map((step) => cache.workerWith(step));
    const wanted = planned.pin === undefined ? holders[0] : planned.pin % pool.size;
    const inputs = new Map<string, readonly Block[]>();
    const borrowed: Block[] = [];
    try {
      for (const [index, step] of planned.cached.entries()) {
        if (holders[index] === wanted) continue;
        const blocks = await this.borrow(step, holders[index]);
        if (!blocks) return undefined;
        inputs.set(keyOf(step), blocks);
        borrowed.push(...blocks);
      }
      for (const read of planned.shuffles) {
        if (!this.isWritten(read.stage)) return undefined;
        const place = { stageId: read.stage.id, partition: read.partition };
        inputs.set(keyOf(place), shuffles.blocksFor(place));
      }
      const broadcasts = broadcastsOf(planned.stages);
      const work = { stageId: stage.id, partition, program: planned.program, inputs, broadcasts };
      return await this.launch(wanted, work, onStart);
    } finally {
      for (const { path } of borrowed) if (path) scratch.removeFile(path);
    }
  }

  /** Copies a cached partition out of its worker, for a task that reads partitions of several workers. */
  private async borrow(step: CacheInstruction, holder: number | undefined): Promise<readonly Block[] | undefined> {
    const program: Program = { steps: [step], closures: [] };
    const { stageId, partition } = step;
    const { outcome } = await this.launch(holder, {
      stageId,
      partition,
      program,
      inputs: new Map(),
      broadcasts: new Map(),
    });
    if (outcome.kind === "succeeded") return outcome.blocks;
    this.signal.throwIfAborted();
    this.machine.cache.forget(step);
    return undefined;
  }

  private launch(
    wanted: number | undefined,
    work: Omit<Task, "id" | "inlineLimitBytes" | "outputPrefix">,
    onStart?: OnStart,
  ): Promise<Attempt> {
    const { pool, scratch, shuffles, cache, newTaskId } = this.machine;
    return pool.with(wanted, this.signal, async ({ worker, thread }) => {
      const id = newTaskId();
      const outputPrefix = scratch.prefixFor(`task${id}`);
      const startedAt = performance.now();
      const inlineLimitBytes = this.inlineResultBytes < MAX_INLINE_RESULT_BYTES ? shuffles.inlineLimitBytes : 0;
      const startTime = preciseTime();
      const running = thread.run({ ...work, id, outputPrefix, inlineLimitBytes }, this.signal);
      // Only now, since a listener may cancel the job, and the thread must hear of that.
      onStart?.(worker, startTime);
      const outcome = await running;
      cache.apply(worker, outcome.cacheChanges);
      if (outcome.kind !== "succeeded") scratch.removeFilesOf(outputPrefix);
      if (outcome.kind === "lostInput") this.noteLoss(outcome, worker);
      return { outcome, worker, startTime, durationMs: performance.now() - startedAt };
    });
  }

  private noteLoss({ what }: LostInput, worker: number): void {
    if ("path" in what) this.machine.shuffles.loseFile(what.path);
    else this.machine.cache.apply(worker, [what]);
  }
}

function lostForGood(label: string, path: string): MillraceError {
  const { message } = new LostBlockError(path);
  return new MillraceError(`${label} failed. ${message} Set TMPDIR to a folder that nothing else tidies.`);
}
