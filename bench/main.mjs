// Times each workload on Millrace and on its peers, in turns, and checks that they all give the same result.
import { writeFileSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import { Command, Option } from "commander";
import { CHECKS } from "./checks/index.mjs";
import { chartOf } from "./support/chart.mjs";
import { PEERS, startContestants } from "./support/contestants.mjs";
import { wholeNumber } from "./support/figures.mjs";
import { race } from "./support/race.mjs";
import { comparisons, printProfile, printResults, printSummary } from "./support/report.mjs";
import { WORKLOADS } from "./workloads/index.mjs";

const NAMES = [...WORKLOADS, ...CHECKS].map(({ name }) => name);

const options = new Command("npm run bench --")
  .addOption(new Option("--only <NAME...>", "run only these workloads and checks").choices(NAMES))
  .addOption(new Option("--peers <NAME...>", "compare only with these").choices([...PEERS, "none"]))
  .option("--quick", "a tenth of the input and fewer runs: a check that it runs, not a measurement")
  .option("--runs <N>", "time each side this often (default: 5)", wholeNumber(1))
  .option("--profile", "also say where the workers' time goes")
  .option("--json <FILE>", "write a row for each comparison; a ratio above 1 means that Millrace is better")
  .option("--chart <FILE>", "draw the comparisons with Spark that have a target, as SVG")
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2))
  .parse()
  .opts();

const scale = options.quick ? 0.1 : 1;
const rounds = { warmUps: 1, runs: options.runs ?? (options.quick ? 2 : 5) };

async function measure(workload) {
  const input = await workload.prepare(scale);
  const peers = Object.keys(workload.targets).filter((peer) => options.peers?.includes(peer) ?? true);
  const { started, absent } = await startContestants(["millrace", ...peers], workload);
  try {
    const warmUps = options.quick ? rounds.warmUps : (workload.warmUps ?? rounds.warmUps);
    const result = { workload, input, absent, ...(await race(started, workload, input, { ...rounds, warmUps })) };
    printResults(result);
    if (options.profile) {
      printProfile(await started.get("millrace").ask("profile", workload.name, input.path, result.setting));
    }
    return comparisons(result);
  } finally {
    await Promise.all([...started.values()].map((contestant) => contestant.stop()));
    input.close?.();
  }
}

async function check({ name, run }) {
  const rows = (await run(scale, rounds)).map((row) => ({ workload: name, ...row }));
  console.log(`\n${name}\n`);
  for (const { note } of rows) console.log(`  ${note}`);
  return rows;
}

console.log(`${cpus()[0]?.model ?? "Unknown processor"}, ${availableParallelism()} cores`);
const rows = [];
for (const item of [...WORKLOADS, ...CHECKS].filter(({ name }) => options.only?.includes(name) ?? true)) {
  rows.push(...(await (CHECKS.includes(item) ? check(item) : measure(item))));
  // After each, so that a long run that is interrupted leaves what it has.
  if (options.json) writeFileSync(options.json, `${JSON.stringify(rows, null, 2)}\n`);
}
printSummary(rows);
if (options.chart) writeFileSync(options.chart, chartOf(rows));
