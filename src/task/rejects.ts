import type { BadRecord } from "../formats/index.js";
import { withRecordKept } from "../formats/kept-record.js";
import { MIB } from "../support/units.js";
import type { BlockWriter } from "./blocks/block-writer.js";
import type { OperatorRun } from "./operator.js";
import type { InputMetrics } from "./task.js";
import { placesAlong, withPlace } from "./tracing/places.js";
import { type Mark, TrailWriter } from "./tracing/trail.js";

const MAX_COUNTED_REASONS = 100;

/** Collects the bad records that a reader or a step skips in one partition. Make it before reading the step's input. */
export class Rejects {
  count = 0;
  private writer: BlockWriter | undefined;
  private readonly trail = new TrailWriter();

  constructor(private readonly run: Pick<OperatorRun, "task" | "nodeId" | "partition" | "label" | "inputs">) {
    if (run.inputs.length > 0) run.task.tracer.isTracking = true;
  }

  /** A step's bad record gets the place of the input record that the task is at. A reader gives the place itself. */
  add(bad: BadRecord): void {
    const { task, inputs } = this.run;
    this.addAt(bad, inputs.length > 0 ? task.tracer.mark() : undefined);
  }

  /** For a record that the step has held back. */
  addAt(given: BadRecord, mark: Mark | undefined): void {
    const bad = withRecordKept(given);
    const { task, inputs, label } = this.run;
    this.writer ??= task.temporaryWriter(1, MIB);
    this.writer.add(inputs.length > 0 ? { ...bad, step: label } : bad);
    this.trail.add(mark?.feed, mark?.ordinal ?? 0);
    this.count++;
  }

  /** Call it once the whole partition has been read, with the number of good records. */
  report(records: number, splitCounts?: readonly number[]): void {
    const { task, nodeId, partition } = this.run;
    const metrics = { nodeId, partition, records, splitCounts };
    if (this.writer) task.atEnd.push(async () => void task.inputMetrics.push({ ...metrics, ...(await this.placed()) }));
    else task.inputMetrics.push(metrics);
  }

  /** Yields the bad records, with their places. */
  async *letters(): AsyncGenerator<BadRecord> {
    const { task } = this.run;
    const places = placesAlong(this.trail.finish(), this.count, task);
    try {
      for (const chunk of this.writer ? task.read(this.writer.finish()[0]) : []) {
        for (const bad of chunk as BadRecord[]) yield withPlace(bad, (await places.next()).value);
      }
    } finally {
      await places.return(undefined);
    }
  }

  private async placed(): Promise<Pick<InputMetrics, "rejected" | "reasons">> {
    const writer = this.run.task.outputWriter(1);
    const reasons = new Map<string, { count: number; origin: string }>();
    let first: BadRecord | undefined;
    for await (const letter of this.letters()) {
      first ??= letter;
      writer.add(letter);
      const counted = reasons.get(letter.reason);
      if (counted) counted.count++;
      else if (reasons.size < MAX_COUNTED_REASONS) reasons.set(letter.reason, { count: 1, origin: letter.origin });
    }
    return { rejected: { block: writer.finish()[0], first: first! }, reasons };
  }
}
