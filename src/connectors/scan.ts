// What a source's `read` returns: a description of partitions, which workers then read.
import { collectionNode } from "../builders/inputs.js";
import { operatorNode, unionNode } from "../builders/narrow.js";
import type { PlanNode } from "../plan/node.js";
import type { Origin } from "../plan/origin.js";
import { MillraceError } from "../support/errors.js";
import { checkFunction } from "../support/options.js";
import { show } from "../support/show.js";
import type { Dataset } from "./dataset.js";
import { readPartition, type PartitionReader } from "./read-partition.js";

/** What turning a Scan into a plan needs from the stream or job that runs it. */
export interface ScanPlanning {
  readonly origin: Origin;
  /** Returns the plan of an RDD. Throws for anything else, and for an RDD of another Context. */
  planOf(rdd: unknown): PlanNode;
}

/** The partitions of one range, and how to read each. It is Spark's `Scan`. Make one with `scan` or `union`. */
export class Scan<T> {
  /** It only carries the type of the records. */
  declare protected readonly record: T;

  /** @internal */
  constructor(
    /** @internal */
    readonly plan: (planning: ScanPlanning) => PlanNode,
  ) {}
}

/**
 * Describes a range as one task for each of `partitions`, which must be plain data. `reader` runs on a worker, and takes
 * its variables with it as a function given to `map` does. It may run more than once, and must yield the same records.
 *
 * @example
 * ```ts
 * import { scan } from "millrace/connectors";
 *
 * const squares = scan([{ from: 0, until: 5 }, { from: 5, until: 10 }], function* ({ from, until }) {
 *   for (let n = from; n < until; n++) yield [n * n];
 * });
 * ```
 */
export function scan<Partition, T>(partitions: readonly Partition[], reader: PartitionReader<Partition, T>): Scan<T> {
  if (!Array.isArray(partitions)) {
    throw new MillraceError(`scan needs an array with an item for each partition, but got ${show(partitions)}.`);
  }
  checkFunction("The reader given to scan", reader);
  return new Scan(({ origin }) =>
    operatorNode(origin, readPartition, [], {
      args: reader as PartitionReader<unknown, unknown>,
      countPartitions: () => partitions.length,
      dataFor: (partition) => ({ partition: partitions[partition] }),
    }),
  );
}

/** Describes records that the driver already has: RDDs, and arrays, which are each cut into `numPartitions`. */
export function union<T>(parts: readonly (Dataset<T> | readonly T[])[], numPartitions: number): Scan<T> {
  return new Scan(({ origin, planOf }) =>
    unionNode(
      origin,
      parts.map((part) => (Array.isArray(part) ? collectionNode(origin, [...part], numPartitions) : planOf(part))),
    ),
  );
}
