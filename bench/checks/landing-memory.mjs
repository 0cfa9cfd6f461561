import { timeCommand } from "../support/commands.mjs";
import { summarize } from "../support/race.mjs";
import { streams } from "../workloads/landing.mjs";

export const name = "landing-memory";

/** How many times the time and the peak of a backlog ten times that backlog may take. */
const MAX_TIME_GROWTH = 12;
const MAX_PEAK_GROWTH = 1.25;
const MAX_PEAK_BYTES = 1e9;

async function measure({ name, prepare, commands, pairsOf }, scale, runs) {
  const { path } = await prepare(scale);
  const expected = await timeCommand(commands.duckdb(path), pairsOf);
  const replies = [];
  while (replies.length < runs) replies.push(await timeCommand(commands.millrace(path), pairsOf));
  if (replies.some(({ digest }) => digest !== expected.digest))
    throw new Error(`${name} differs from DuckDB's result.`);
  return {
    ms: summarize(replies.map(({ ms }) => ms)).median,
    peak: Math.max(...replies.map(({ peakBytes }) => peakBytes)),
  };
}

export async function run(scale, { runs }) {
  const rows = [];
  for (const workload of streams) {
    const [small, large] = [await measure(workload, scale / 10, runs), await measure(workload, scale, runs)];
    const [growth, megabytes] = [large.ms / small.ms, ({ peak }) => `${(peak / 1e6).toFixed(0)} MB`];
    const add = (peer, ratio, target, note) =>
      rows.push({ peer: `${workload.name}, ${peer}`, ratio, target, note: `${workload.name}: ${note}` });
    add(
      "a tenth's time",
      10 / growth,
      10 / MAX_TIME_GROWTH,
      `ten times the backlog takes ${growth.toFixed(1)} times as long (at most ${MAX_TIME_GROWTH})`,
    );
    add("a tenth's peak", small.peak / large.peak, 1 / MAX_PEAK_GROWTH, `a tenth peaks at ${megabytes(small)}`);
    add("1 GB", MAX_PEAK_BYTES / large.peak, 1, `the whole peaks at ${megabytes(large)}`);
  }
  return rows;
}
