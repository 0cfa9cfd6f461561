import { type Command, InvalidArgumentError } from "commander";
import type { SparkOptions } from "../../backends/spark/options.js";

export type ClusterFlags = Pick<
  SparkOptions,
  "numExecutors" | "executorCores" | "jars" | "node" | "shipNode" | "resourceTimeout"
>;

function parseCount(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError("It must be a whole number, 1 or more.");
}

export function addClusterOptions(command: Command): Command {
  return command
    .optionsGroup("On a Spark cluster:")
    .option("--num-executors <N>", "how many executors to ask for", parseCount)
    .option("--executor-cores <N>", "the tasks that each executor runs at once", parseCount)
    .option("--worker-memory <SIZE>", "the heap of each of an executor's Node threads (default: 512m)")
    .option("--jars <JARS>", "jars for Spark, with commas between them", (text) => text.split(","))
    .option("--node <COMMAND>", "how executors start Node (default: node)")
    .option("--ship-node", "send this machine's Node to the executors")
    .option("--resource-timeout <TIME>", "how long a job waits for an executor, such as 5m")
    .optionsGroup("Options:");
}

export function sparkOptionsIn(flags: ClusterFlags): SparkOptions {
  const { numExecutors, executorCores, jars, node, shipNode, resourceTimeout } = flags;
  return { numExecutors, executorCores, jars, node, shipNode, resourceTimeout };
}
