import type { BadRecord } from "../formats/index.js";
import { withRecordKept } from "../formats/kept-record.js";
import type { BlockWriter } from "./blocks/block-writer.js";
import type { OperatorRun } from "./operator.js";

/** Collects the bad records that a step skips in one partition. */
export class Rejects {
  count = 0;
  private found: { readonly writer: BlockWriter; readonly first: BadRecord } | undefined;

  constructor(private readonly run: Pick<OperatorRun, "task" | "nodeId" | "partition">) {}

  add(given: BadRecord): void {
    const bad = withRecordKept(given);
    this.found ??= { writer: this.run.task.outputWriter(1), first: bad };
    this.found.writer.add(bad);
    this.count++;
  }

  /** Call it once the whole partition has been read, with the number of good records. */
  report(records: number, splitCounts?: readonly number[]): void {
    const { task, nodeId, partition } = this.run;
    const rejected = this.found && { block: this.found.writer.finish()[0], first: this.found.first };
    task.inputMetrics.push({ nodeId, partition, records, splitCounts, rejected });
  }
}
