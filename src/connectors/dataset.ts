// What a sink does with a batch: run a function of its own on each partition, on the workers.
import type { Driver } from "../backends/driver.js";
import { operatorNode } from "../builders/narrow.js";
import { shuffleNode } from "../builders/shuffles.js";
import type { PlanNode } from "../plan/node.js";
import { originOf, type Origin } from "../plan/origin.js";
import { currentAttempt } from "../streaming/attempts.js";
import { vetted } from "../streaming/record-errors/record-guard.js";
import { MillraceError } from "../support/errors.js";
import { checkFunction, checkOptions, checkWholeNumber } from "../support/options.js";
import { show } from "../support/show.js";
import { count } from "../task/operators/actions.js";
import { routePartition, writePartition, type PartitionWriter, type Router } from "./write-partition.js";

/** The records of one batch, as a sink gets them. An RDD is one, so a `Sink<Dataset<T>>` can be given to `saveTo`. */
export interface Dataset<T> {
  getNumPartitions(): number;
  take(count: number): Promise<T[]>;
}

/** Records that `shuffle` has moved to new partitions. */
export class Shuffled<T> {
  /** It only carries the type of the records. */
  declare protected readonly record: T;

  /** @internal */
  constructor(
    /** @internal */
    readonly planned: PlannedDataset,
    /** The number of records in each partition. */
    readonly counts: readonly number[],
  ) {}
}

export interface PlannedDataset {
  readonly driver: Driver;
  readonly node: PlanNode;
}

export function planOfDataset(owner: string, data: Dataset<unknown> | Shuffled<unknown>): PlannedDataset {
  if (data instanceof Shuffled) return data.planned;
  const { node, context } = Object(data) as { node?: PlanNode; context?: { driver: Driver } };
  if (node && context) return { driver: context.driver, node };
  throw new MillraceError(`${owner} needs the RDD that the sink's write was given, but got ${show(data)}.`);
}

/** Jobs are named after the output that is running, if there is one. */
const originFor = (name: string): Origin => currentAttempt()?.origin ?? originOf(name);

/** In a batch, what the node rejects goes to the dead letters. Elsewhere it is reported as skipped. */
const withDeadLetters = (node: PlanNode): PlanNode => currentAttempt()?.watch(node, { isDistinct: true }) ?? node;

/**
 * Runs `writer` on the workers, once for each partition, and resolves to what each run returned. A task that fails is
 * retried, so a writer may see its partition again. `settings` must be plain data. By default all partitions are written.
 *
 * @example
 * ```ts
 * import { writePartitions } from "millrace/connectors";
 *
 * const sizes = await writePartitions(sc.parallelize(["a", "b", "c"], 2), (chunks) => [...chunks].flat().length);
 * ```
 */
export async function writePartitions<T, Result, Settings = undefined>(
  data: Dataset<T> | Shuffled<T>,
  writer: PartitionWriter<T, Settings, Result>,
  options: { readonly settings?: Settings; readonly partitions?: readonly number[] | undefined } = {},
): Promise<Result[]> {
  checkFunction("The writer given to writePartitions", writer);
  checkOptions("writePartitions", options, ["settings", "partitions"]);
  const { settings, partitions } = options;
  const { driver, node } = planOfDataset("writePartitions", data);
  const args = writer as PartitionWriter<unknown, unknown, unknown>;
  const writing = operatorNode(originFor("writePartitions"), writePartition, [vetted(node)], {
    args,
    dataFor: () => ({ settings }),
  });
  return (await driver.submit(withDeadLetters(writing)).records({ partitions })) as Result[];
}

/**
 * Moves each record to the partition that `router` chooses, for a destination in which one task must write each
 * partition. It runs the batch's steps now, so they are over before a sink opens a transaction.
 */
export async function shuffle<T, Routed, Settings = undefined>(
  data: Dataset<T>,
  numPartitions: number,
  router: Router<T, Settings, Routed>,
  settings?: Settings,
): Promise<Shuffled<Routed>> {
  checkWholeNumber("The number of partitions given to shuffle", numPartitions, 1);
  checkFunction("The router given to shuffle", router);
  const { driver, node } = planOfDataset("shuffle", data);
  const origin = originFor("shuffle");
  const routing = operatorNode(origin, routePartition, [node], {
    args: router as Router<unknown, unknown, unknown>,
    dataFor: () => ({ numPartitions, settings }),
  });
  const shuffled = shuffleNode(withDeadLetters(routing), () => numPartitions);
  const counts = (await driver.submit(operatorNode(origin, count, [shuffled], {})).records()) as number[];
  return new Shuffled({ driver, node: shuffled }, counts);
}
