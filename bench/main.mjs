// Times each workload on Millrace and on its peers, in turns, and checks that they all give the same result.
import { writeFileSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import { Command, Option } from "commander";
import { SparkUnavailable } from "../scripts/spark.mjs";
import { startNode, startSpark } from "./support/contestants.mjs";
import { race } from "./support/race.mjs";
import { comparisons, printProfile, printResults } from "./support/report.mjs";
import { WORKLOADS } from "./workloads/index.mjs";

const ROUNDS = { full: { warmUps: 3, runs: 7 }, quick: { warmUps: 1, runs: 5 } };
const STARTERS = {
  millrace: () => startNode("millrace"),
  loop: () => startNode("loop"),
  python: () => startNode("python"),
  spark: startSpark,
};

const options = new Command("npm run bench --")
  .addOption(new Option("--only <NAME...>", "run only these workloads").choices(WORKLOADS.map(({ name }) => name)))
  .addOption(new Option("--peers <NAME...>", "compare only with these").choices(["loop", "python", "spark", "none"]))
  .option("--quick", "a tenth of the input and less warming up: a check that it runs, not a measurement")
  .option("--profile", "also say where the workers' time goes")
  .option("--json <FILE>", "write a row for each comparison; a ratio above 1 means that Millrace is faster")
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2))
  .parse()
  .opts();

/** A peer that cannot run here is left out, and its reason is kept for the report. */
async function startContestants(names) {
  const started = new Map();
  const absent = new Map();
  for (const name of names) {
    try {
      started.set(name, await STARTERS[name]());
    } catch (error) {
      if (!(error instanceof SparkUnavailable)) throw error;
      absent.set(name, error.message);
    }
  }
  return { started, absent };
}

async function measure(workload) {
  const rounds = options.quick ? ROUNDS.quick : ROUNDS.full;
  const input = await workload.prepare(options.quick ? 0.1 : 1);
  const peers = Object.keys(workload.targets).filter((peer) => options.peers?.includes(peer) ?? true);
  const { started, absent } = await startContestants(["millrace", ...peers]);
  try {
    const result = { workload, input, absent, ...(await race(started, workload, input, rounds)) };
    printResults(result);
    if (options.profile) printProfile(await started.get("millrace").ask("profile", workload.name, input.path));
    return comparisons(result);
  } finally {
    await Promise.all([...started.values()].map((contestant) => contestant.stop()));
  }
}

console.log(`${cpus()[0]?.model ?? "Unknown processor"}, ${availableParallelism()} cores`);
const rows = [];
for (const workload of WORKLOADS) {
  if (options.only?.includes(workload.name) ?? true) rows.push(...(await measure(workload)));
}
if (options.json) writeFileSync(options.json, `${JSON.stringify(rows, null, 2)}\n`);
