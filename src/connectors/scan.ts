// What a source's `read` returns: a description of partitions, which workers then read.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { collectionNode } from "../builders/inputs.js";
import { operatorNode, unionNode } from "../builders/narrow.js";
import type { PlanNode } from "../plan/node.js";
import type { Origin } from "../plan/origin.js";
import { MillraceError } from "../support/errors.js";
import { checkChoice, checkFunction, checkOptions, checkText } from "../support/options.js";
import { show } from "../support/show.js";
import type { Dataset } from "./dataset.js";
import { readPartition, type PartitionReader } from "./read-partition.js";
import { type ScanOptions, type ScanValidation, validateRecords } from "./validate-scan.js";

/** What turning a Scan into a plan needs from the stream or job that runs it. */
export interface ScanPlanning {
  readonly origin: Origin;
  /** Returns the plan of an RDD. Throws for anything else, and for an RDD of another Context. */
  planOf(rdd: unknown): PlanNode;
  /** The user's `validate` option. Every Scan must apply it. */
  readonly validate: StandardSchemaV1 | undefined;
}

/** @internal Applies the `validate` option to records whose reader knows nothing of it. */
export function validatedNode({ origin, validate }: ScanPlanning, node: PlanNode): PlanNode {
  return validate ? operatorNode(origin, validateRecords, [node], { args: validate }) : node;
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
export function scan<Partition, T>(partitions: readonly Partition[], reader: PartitionReader<Partition, T>): Scan<T>;
/** The same, with `options` that say how to name and check a record if the stream has a `validate` option. */
export function scan<Partition, T>(
  partitions: readonly Partition[],
  reader: PartitionReader<Partition, T>,
  options: ScanOptions<T>,
): Scan<T>;
export function scan<Partition, T>(
  partitions: readonly Partition[],
  reader: PartitionReader<Partition, T>,
  options: ScanOptions<T> = {},
): Scan<T> {
  if (!Array.isArray(partitions)) {
    throw new MillraceError(`scan needs an array with an item for each partition, but got ${show(partitions)}.`);
  }
  checkFunction("The reader given to scan", reader);
  checkScanOptions(options);
  const read = reader as PartitionReader<unknown, unknown>;
  return new Scan(({ origin, validate }) =>
    operatorNode(origin, readPartition, [], {
      args: validate ? { ...(options as Omit<ScanValidation, "schema">), schema: validate, reader: read } : read,
      countPartitions: () => partitions.length,
      dataFor: (partition) => ({ partition: partitions[partition] }),
    }),
  );
}

function checkScanOptions<T>(options: ScanOptions<T>): void {
  checkOptions("scan", options, ["originOf", "validatedField", "onBadRecord"]);
  const { originOf, validatedField, onBadRecord = "skip" } = options;
  if (originOf !== undefined) checkFunction("scan's originOf", originOf);
  if (validatedField !== undefined) checkText("scan's validatedField", validatedField);
  checkChoice("scan's onBadRecord", onBadRecord, ["skip", "fail"]);
}

/** Describes records that the driver already has: RDDs, and arrays, which are each cut into `numPartitions`. */
export function union<T>(parts: readonly (Dataset<T> | readonly T[])[], numPartitions: number): Scan<T> {
  return new Scan((planning) => {
    const { origin, planOf } = planning;
    const nodes = parts.map((part) =>
      Array.isArray(part) ? collectionNode(origin, [...part], numPartitions) : planOf(part),
    );
    return validatedNode(planning, unionNode(origin, nodes));
  });
}
