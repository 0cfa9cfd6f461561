import { checkPartitionCount } from "../builders/shuffles.js";
import type { PlanNode } from "../plan/node.js";
import type { Origin } from "../plan/origin.js";
import { absolutePath } from "../storage/index.js";
import { storedStateNode } from "../streaming/stored-state/plan.js";
import { MillraceError } from "../support/errors.js";
import { checkOptions, checkText } from "../support/options.js";
import { show } from "../support/show.js";
import type { Context } from "./context.js";

/** The options of `checkpointState`. */
export interface CheckpointStateOptions {
  /** The step's name, as `millrace inspect state` lists it. It is needed if several steps hold state. */
  readonly step?: string | undefined;
  /** The classes of the stored instances, if no function of the job uses them. */
  readonly classes?: readonly (abstract new (...args: never) => unknown)[] | undefined;
  /** By default, the Context's `defaultParallelism`. */
  readonly numPartitions?: number | undefined;
}

/** @internal */
export function checkpointStateNode(
  origin: Origin,
  context: Context,
  checkpoint: string,
  options: CheckpointStateOptions,
): PlanNode {
  const { name } = origin;
  checkOptions(name, options, ["step", "classes", "numPartitions"]);
  const { step, classes = [], numPartitions = context.defaultParallelism } = options;
  if (!Array.isArray(classes) || !classes.every((type) => typeof type === "function"))
    throw new MillraceError(`The classes given to ${name} must be an array of classes, but are ${show(classes)}.`);
  return storedStateNode(origin, context.driver, {
    checkpoint: absolutePath(checkText(`The checkpoint given to ${name}`, checkpoint)),
    step: step === undefined ? undefined : checkText(`The step given to ${name}`, step),
    classes,
    partitionCount: checkPartitionCount(name, numPartitions),
  });
}
