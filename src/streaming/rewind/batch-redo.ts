import type { PlanNode } from "../../plan/node.js";
import { moveAside } from "../../storage/move-aside.js";
import { FinalError, sureToRepeat } from "../../support/errors.js";
import type { KeyedLetter } from "../../task/operators/letter-keys.js";
import type { BatchContext } from "../batch-execution.js";
import { outputsOf } from "../checkpoint/job-summary.js";
import type { RewindRecord } from "../checkpoint/journal-records.js";
import type { BatchPlan } from "../commit-log.js";
import { deadLettersPathOf } from "../dead-letters.js";
import type { StreamOutput } from "../graph.js";
import type { InputStream } from "../input-stream.js";
import type { Heir } from "../redrive/rewound.js";
import { retrying } from "../retry.js";
import type { SinkBatch } from "../sink.js";
import { listMissing } from "./missing-input.js";

/** A file may be archived or rotated between being found and being read. */
const MAX_REREADS = 3;

/** What a batch does differently when a rewind has it redone. */
export class BatchRedo {
  /** What the latest `reread` did not find, by the source's name. */
  readonly missing = new Map<string, readonly string[]>();
  private readonly rewind: RewindRecord;
  private rereads = 0;
  private edited: readonly Heir[] = [];

  constructor(
    private readonly context: BatchContext,
    private readonly plan: BatchPlan,
  ) {
    this.rewind = context.commitLog.rewind!;
  }

  async reread(): Promise<Map<InputStream, PlanNode>> {
    const inputs = new Map<InputStream, PlanNode>();
    this.missing.clear();
    for (const [inputStream, range] of this.plan.ranges) {
      const { data, missing } = await inputStream.reread(range);
      if (missing.length > 0) {
        this.report(missing);
        this.missing.set(this.context.commitLog.nameOf(inputStream), missing);
      }
      if (data) inputs.set(inputStream, data);
    }
    return inputs;
  }

  /** Whether to look for the input again, after a file could not be read. */
  mayReread(): boolean {
    return ++this.rereads <= MAX_REREADS;
  }

  /** A batch that was never committed goes to every output, since a skipped one may not have had it. */
  skips(outputId: number): boolean {
    return this.plan.wasCommitted === true && this.isSkipped(outputId);
  }

  /** What a sink is told. For a skipped one that keeps what it has, such a batch is a plain repeat. */
  noticeFor({ sink }: StreamOutput, outputId: number): Pick<SinkBatch, "isRedo" | "rewindId"> {
    return !sink.undo && this.isSkipped(outputId) ? {} : { isRedo: true, rewindId: this.rewind.id };
  }

  async undo({ sink }: StreamOutput): Promise<void> {
    const batch = { timeMs: this.plan.timeMs, rewindId: this.rewind.id };
    if (sink.undo) await retrying(this.context, `Undoing ${sink.description}`, () => sink.undo!(batch));
  }

  /** Returns those that the user had edited. */
  async undoDeadLetters(): Promise<KeyedLetter[]> {
    const { context, plan, rewind } = this;
    const path = deadLettersPathOf(context.settings.deadLetters, context.commitLog.streamId, plan.timeMs);
    const { editsMovedAside } = await import("../redrive/kept-edits.js");
    this.edited = await retrying(context, "Moving the dead letters aside", async () => {
      await moveAside(path, rewind.id);
      return editsMovedAside(context, plan.timeMs, rewind.id);
    });
    return this.edited.map(({ letter }) => letter);
  }

  async warnOfLostEdits(): Promise<void> {
    const { context, plan, edited } = this;
    if (edited.length === 0) return;
    const { warnOfLostEdits } = await import("../redrive/kept-edits.js");
    await retrying(context, "Reading the dead letters", () => warnOfLostEdits(context, plan.timeMs, edited));
  }

  private isSkipped(outputId: number): boolean {
    const { skipped } = this.rewind;
    return skipped.length > 0 && skipped.includes(outputsOf(this.context.graph)[outputId].name);
  }

  private report(missing: readonly string[]): void {
    const { timeMs } = this.plan;
    if (this.rewind.allowsMissingInput) {
      const message = `Batch ${timeMs} is redone without some of its input.${listMissing(missing).replaceAll("\n ", "")}`;
      return this.context.emit({ kind: "warning", message });
    }
    const error = new FinalError(
      `Batch ${timeMs} cannot be redone, because some of its input is gone.${listMissing(missing)}\n` +
        `Put it back and start the stream again. To go on without it, first run: ` +
        `millrace rewind --checkpoint ${this.context.settings.checkpoint} --to ${timeMs} --allow-missing`,
    );
    throw sureToRepeat(error);
  }
}
