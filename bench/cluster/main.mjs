// Measures the Spark backend on a standalone cluster on loopback: against Spark's own APIs, and its cost to the driver.
import { writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { Command } from "commander";
import { startStandalone } from "../../scripts/cluster/standalone.mjs";
import { startContestants } from "../support/contestants.mjs";
import { wholeNumber } from "../support/figures.mjs";
import { workPath } from "../support/inputs.mjs";
import { race } from "../support/race.mjs";
import { printResults } from "../support/report.mjs";
import * as join from "../workloads/join.mjs";
import * as wordCount from "../workloads/word-count.mjs";
import { reportDriverCosts } from "./driver-costs.mjs";

const options = new Command("npm run bench:cluster --")
  .option("--scale <SHARE>", "of the inputs that `npm run bench` uses", Number, 1)
  .option("--runs <N>", "time each side this often", wholeNumber(1), 5)
  .option("--no-races", "measure only the driver's costs")
  .parse()
  .opts();

/** Spark's ratio is reported, and has no target. A target of 0 has it timed as often as the others. */
const TARGETS = { pyspark: 2, spark: 0 };

// Each contestant keeps an executor of one core on each worker, and only one runs at a time.
const SETTINGS = `spark.cores.max 2
spark.executor.cores 1
spark.executor.memory 2g
spark.default.parallelism 2
spark.executor.extraJavaOptions -XX:+UseParallelGC
spark.executor.extraClassPath ${workPath("classes")}
`;

async function compare(workload, master) {
  const onCluster = { ...workload, master, targets: TARGETS };
  const input = await workload.prepare(options.scale);
  const { started, absent } = await startContestants(["millrace", ...Object.keys(TARGETS)], onCluster);
  try {
    const scores = await race(started, onCluster, input, { warmUps: 1, runs: options.runs });
    printResults({ workload: { ...onCluster, targets: { ...TARGETS, spark: null } }, input, absent, ...scores });
  } finally {
    await Promise.all([...started.values()].map((contestant) => contestant.stop()));
  }
}

const cluster = await startStandalone({ coresPerWorker: 3 });
try {
  const settingsPath = workPath("spark-defaults.conf");
  writeFileSync(settingsPath, SETTINGS);
  Object.assign(process.env, cluster.env, { SPARK_CONF_DIR: dirname(settingsPath) });
  if (options.races) for (const workload of [wordCount, join]) await compare(workload, cluster.master);
  await reportDriverCosts(cluster.master, options.scale);
} finally {
  await cluster.stop();
}
