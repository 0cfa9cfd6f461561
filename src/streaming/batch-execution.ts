import { setImmediate as nextTurn } from "node:timers/promises";
import type { Driver } from "../backends/driver.js";
import type { JobError } from "../backends/job-error.js";
import { nameInput } from "../plan/input-names.js";
import { labelOf } from "../plan/origin.js";
import { sumOf } from "../support/arrays.js";
import { errorMessage, errorStack } from "../support/errors.js";
import { Attempts } from "./attempts.js";
import { Batch } from "./batch.js";
import type { BatchPlan, CommitLog } from "./commit-log.js";
import { writeDeadLetters, type SetAside } from "./dead-letters.js";
import type { BatchInfo, SourceInfo } from "./events.js";
import type { SealedGraph, StreamOutput } from "./graph.js";
import type { Intake } from "./redrive/intake.js";
import { receiptOf, type BatchOutcome, type WrittenOutput } from "./receipts/receipt.js";
import type { Ceiling } from "./record-errors/ceiling.js";
import { RecordGuard } from "./record-errors/record-guard.js";
import { isInputFileError, retrying, type RetryContext } from "./retry.js";
import { BatchRedo } from "./rewind/batch-redo.js";
import { holdsRecords } from "./state/state-store.js";
import { StepTimer } from "./step-timer.js";

/** What all the batches of a running stream share. */
export interface BatchContext extends RetryContext {
  readonly driver: Driver;
  readonly graph: SealedGraph;
  readonly commitLog: CommitLog;
  /** Input that the sources have skipped as unreadable since the last batch was planned. */
  readonly setAside: SetAside[];
  /** @internal Present with `onRecordError: "deadLetter"`. */
  readonly ceiling?: Ceiling | undefined;
}

/**
 * Each revision drops an unreadable file or follows its rename, so this many revisions mean that the source is stuck.
 */
const MAX_REVISIONS = 100;

/**
 * Executes one batch through the commit protocol: log the plan, run the steps and outputs, write the dead letters,
 * commit the state, and then commit the sources. It corresponds to one `runBatch` of Spark's MicroBatchExecution.
 */
export class BatchExecution {
  private readonly written = new Map<StreamOutput, WrittenOutput>();
  private readonly startedOutputs = new Set<StreamOutput>();
  private readonly timer: StepTimer;
  private readonly attempts: Attempts;
  private readonly redo: BatchRedo | undefined;
  private batch: Batch | undefined;
  private intake: Intake | undefined;
  /** The output that is running. */
  currentOutput: string | undefined;

  /** `isReplay` is true for a batch that an earlier run planned. */
  constructor(
    private readonly context: BatchContext,
    private plan: BatchPlan,
    private readonly isReplay: boolean,
  ) {
    this.timer = new StepTimer(context.settings.scheduler, { streamingId: context.graph.id, batchTime: plan.timeMs });
    this.attempts = new Attempts(context.driver.engine, context.commitLog.streamId, plan, isReplay);
    this.redo = plan.rewindId === undefined ? undefined : new BatchRedo(context, plan);
  }

  async run(submissionTime: number): Promise<BatchInfo> {
    const { context } = this;
    const { graph, settings, emit } = context;
    const batchTime = this.plan.timeMs;
    if (!this.isReplay || this.plan.wasCommitted) await this.logPlan();
    emit({ kind: "batchSubmitted", batchTime, submissionTime });
    const processingStartTime = settings.scheduler.now();
    const schedulingDelay = Math.max(0, processingStartTime - submissionTime);
    const started = { batchTime, submissionTime, processingStartTime, schedulingDelay };
    emit({ kind: "batchStarted", ...started });

    try {
      // Not in `prepare`, which a retry runs again, perhaps after an output has been written.
      for (const lookup of graph.lookups)
        await retrying(context, labelOf(lookup.origin), () => lookup.refresh(context));
      await this.loadLetters();
      const batch = await this.process();
      const edited = await this.redo?.undoDeadLetters();
      for (const message of batch.warnings) emit({ kind: "warning", message });
      const deadLetters = await this.timeUpkeep("dead letters", batch, () =>
        retrying(context, "Writing the dead letters", () =>
          writeDeadLetters(context, batch, this.plan.setAside, this.attempts.seal(), edited),
        ),
      );
      await this.redo?.warnOfLostEdits();
      if (deadLetters) emit({ kind: "deadLettersWritten", ...deadLetters });
      settings.afterStep?.("deadLettersWritten");
      await this.timeUpkeep("commit", batch, () => this.commit(batch, deadLetters));

      const processingEndTime = settings.scheduler.now();
      const processingDelay = Math.max(0, processingEndTime - processingStartTime);
      const sources = this.sourcesOf(batch);
      const outputs = [...this.written.values()].map(({ info }) => info);
      return {
        ...started,
        processingEndTime,
        processingDelay,
        totalDelay: schedulingDelay + processingDelay,
        numRecords: sumOf(sources, ({ numRecords }) => numRecords) + (this.intake?.countAtSteps ?? 0),
        ...(this.intake && { numRedrivenLetters: this.intake.count }),
        numBadRecords: deadLetters?.count ?? 0,
        numLateRecords: batch.lateRecords,
        sources,
        batchIntervalMs: settings.intervalMs,
        numRecordsWritten: sumOf(outputs, ({ numRecords }) => numRecords),
        steps: this.timer.steps,
        outputs,
        state: graph.stores.map((store, id) => store.describe(id)),
      };
    } catch (error) {
      if (this.keepsReceipts) await context.commitLog.noteFailure(batchTime, errorMessage(error));
      throw error;
    } finally {
      this.attempts.discard();
      this.batch?.close();
    }
  }

  private get keepsReceipts(): boolean {
    return this.context.commitLog.isDurable && this.context.settings.keepReceiptsMs > 0;
  }

  private timeUpkeep<Result>(name: string, { scope }: Batch, work: () => Promise<Result>): Promise<Result> {
    return this.timer.time({ name, kind: "upkeep" }, scope, work);
  }

  private async loadLetters(): Promise<void> {
    const { context } = this;
    const { timeMs, redrive } = this.plan;
    if (!redrive) return;
    const { Intake } = await import("./redrive/intake.js");
    this.intake = await retrying(context, "Reading the redriven letters", () => Intake.load(context, timeMs, redrive));
  }

  private async logPlan(): Promise<void> {
    await retrying(this.context, "Writing the checkpoint", () => this.context.commitLog.plan(this.plan));
    this.context.settings.afterStep?.("planned");
  }

  /**
   * Runs the steps and outputs. If an input file is unreadable, the sources revise their ranges and the batch restarts.
   */
  private async process(): Promise<Batch> {
    for (let revisions = 0; ; revisions++) {
      try {
        const batch = await retrying(this.context, `Batch ${this.plan.timeMs}`, () =>
          this.attempts.run("steps", () => this.prepare()),
        );
        this.context.settings.afterStep?.("prepared");
        for (const [id, output] of this.context.graph.outputs.entries()) await this.write(batch, output, id);
        await batch.scope.idle();
        await this.timeUpkeep("counting the input", batch, () => batch.finishReading());
        return batch;
      } catch (error) {
        await this.batch?.scope.idle();
        if (!isInputFileError(error) || revisions === MAX_REVISIONS || !(await this.revise(error))) throw error;
      }
    }
  }

  private async prepare(): Promise<Batch> {
    const { driver, graph, commitLog, settings } = this.context;
    const inputs = this.plan.wasCommitted
      ? await this.redo!.reread()
      : new Map([...this.plan.ranges].map(([inputStream, range]) => [inputStream, inputStream.read(range)]));
    this.batch?.close();
    const sharedDirectory =
      driver.engine.backend.isRemote && graph.stores.some(holdsRecords) ? commitLog.inbox() : undefined;
    this.batch = new Batch(driver, {
      ...this.plan,
      isRealTime: settings.isRealTime,
      inputs,
      sharedDirectory,
      intake: this.intake,
    });
    for (const [inputStream, input] of inputs) nameInput(input, commitLog.nameOf(inputStream));
    // A redriven letter has failed before. If it fails again, that is no sign of a bug, and must not stop the stream.
    const ceiling = this.intake ? undefined : this.context.ceiling;
    if (ceiling || this.intake) this.batch.guard = new RecordGuard(this.batch, ceiling);
    await this.batch.prepare(graph, this.timer);
    return this.batch;
  }

  private async write(batch: Batch, output: StreamOutput, id: number): Promise<void> {
    const { settings, emit } = this.context;
    const plan = batch.inputOf(output, output.stream);
    if (this.written.has(output) || this.redo?.skips(id)) return;
    await this.redo?.undo(output);
    if (!plan) return;
    batch.guard?.use(plan);
    const { timeMs, scope } = batch;
    const step = labelOf(output.origin);
    let writtenBefore = 0;
    const info = { batchTime: timeMs, id, name: output.sink.description, startTime: settings.scheduler.now() };
    const complete = (failureReason?: string, failureStack?: string): void => {
      this.currentOutput = undefined;
      const endTime = settings.scheduler.now();
      const duration = endTime - info.startTime;
      emit({ kind: "outputOperationCompleted", ...info, endTime, duration, failureReason, failureStack });
    };
    const wasStarted = this.isReplay || this.startedOutputs.has(output);
    this.startedOutputs.add(output);
    this.currentOutput = step;
    emit({ kind: "outputOperationStarted", ...info });
    try {
      await this.timer.time({ name: step, kind: "output", outputId: id }, scope, () =>
        retrying(this.context, info.name, (isRetry) => {
          writtenBefore = scope.recordsWritten;
          const sinkBatch = { timeMs, isRepeat: wasStarted || isRetry, ...this.redo?.noticeFor(output, id) };
          return this.attempts.run(id, () => output.sink.write(plan, sinkBatch), output.origin);
        }),
      );
    } catch (error) {
      complete(errorMessage(error), errorStack(error));
      throw error;
    }
    const numRecords = output.sink.lastRecordCount ?? scope.recordsWritten - writtenBefore;
    const durationMs = Math.max(0, settings.scheduler.now() - info.startTime);
    this.written.set(output, {
      info: { id, name: info.name, step, durationMs, numRecords },
      directory: output.sink.lastDirectory,
    });
    complete();
    settings.afterStep?.("written");
  }

  /** Asks the sources for ranges that avoid the failed files. Returns false if no source supports `revise`. */
  private async revise({ files }: JobError): Promise<boolean> {
    if (this.plan.wasCommitted) return this.redo!.mayReread();
    const ranges = new Map(this.plan.ranges);
    const revisable = [...ranges].filter(([inputStream]) => inputStream.source.revise);
    for (const [inputStream, range] of revisable) {
      const revised = await inputStream.source.revise!(range, files);
      if (revised === undefined) ranges.delete(inputStream);
      else ranges.set(inputStream, revised);
    }
    if (revisable.length === 0) return false;
    this.plan = { ...this.plan, ranges, setAside: [...this.plan.setAside, ...this.context.setAside.splice(0)] };
    await this.logPlan();
    return true;
  }

  private async commit(batch: Batch, deadLetters: BatchOutcome["deadLetters"]): Promise<void> {
    const { context } = this;
    const { commitLog, settings } = context;
    const receipt = this.keepsReceipts
      ? receiptOf(batch, context, {
          outputs: [...this.written.values()],
          deadLetters,
          rejectedByOutputs: this.attempts.seal(),
          isRedo: this.plan.wasCommitted === true,
          missing: [...(this.redo?.missing ?? [])],
        })
      : undefined;
    // If an output's `console.log` hit a closed pipe, the EPIPE ends the process on the next event loop turn. Wait for
    // that, so that a batch whose output was lost is not committed.
    await nextTurn();
    await retrying(context, "Writing the checkpoint", () => commitLog.commit(batch.changes, receipt));
    batch.committed();
    settings.afterStep?.("committed");
    for (const [{ source }, range] of this.plan.wasCommitted ? [] : this.plan.ranges) {
      await retrying(context, `The commit of ${source.description}`, () => source.commit?.(range));
    }
    settings.afterStep?.("sourcesCommitted");
    await retrying(context, "Tidying the checkpoint", () => commitLog.cleanUp());
    settings.afterStep?.("cleanedUp");
  }

  private sourcesOf(batch: Batch): SourceInfo[] {
    return this.context.graph.inputStreams.map((inputStream) => {
      const input = batch.settings.inputs.get(inputStream);
      const numRecords = (input ? batch.countRecords(input) : 0) + batch.countRedriven(inputStream);
      return {
        streamId: inputStream.settings.id,
        name: inputStream.source.description,
        numRecords,
        backlog: inputStream.source.backlog?.() ?? {},
      };
    });
  }
}
