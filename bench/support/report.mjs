function printTable(rows) {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0)));
  const pad = (cell, column) => (column === 0 ? cell.padEnd(widths[0]) : cell.padStart(widths[column]));
  for (const row of rows) console.log(`  ${row.map(pad).join("   ")}`.trimEnd());
}

/** A row for each peer. One that could not run has a null ratio, and the reason. */
export function comparisons({ workload, scores, absent }) {
  const ours = scores.get("millrace");
  return Object.entries(workload.targets).flatMap(([peer, target]) => {
    const row = { workload: workload.name, peer, ratio: null, target };
    if (absent.has(peer)) return [{ ...row, notMeasured: absent.get(peer) }];
    const theirs = scores.get(peer);
    if (!theirs) return [];
    if (ours.median === 0 || theirs.median === 0) {
      return [{ ...row, notMeasured: "One side scored 0, so there is no ratio. The machine may be too busy." }];
    }
    const ratio = workload.isHigherBetter ? ours.median / theirs.median : theirs.median / ours.median;
    return [{ ...row, ratio, unit: workload.unit ?? "ms", ours, theirs }];
  });
}

const figure = (value) => value.toLocaleString("en", { maximumFractionDigits: value < 100 ? 1 : 0 });

function verdictOn({ ratio, target } = {}) {
  if (ratio === undefined) return [];
  if (ratio === null) return ["not measured"];
  const goal = target === null ? [] : [`${Number(target.toFixed(2))}×`, ratio >= target ? "met" : "MISSED"];
  return [`${ratio.toFixed(2)}×`, ...goal];
}

export function printResults(result) {
  const { workload, input, scores, warmUps } = result;
  const verdicts = new Map(comparisons(result).map((row) => [row.peer, row]));
  const rows = [...scores].map(([role, { label, setting, median, least, most, runs, peakBytes }]) => [
    label + (workload.describeSetting?.(setting) ?? "") + (peakBytes ? ` (peak ${figure(peakBytes / 1e6)} MB)` : ""),
    figure(median),
    `${figure(least)}–${figure(most)}`,
    String(runs),
    ...verdictOn(verdicts.get(role)),
  ]);

  const size = input.bytes ? `${(input.bytes / 1e6).toFixed(1)} MB, ` : "";
  console.log(`\n${workload.name}: ${size}${input.description}\n`);
  printTable([["", `median ${workload.unit ?? "ms"}`, "range", "runs", "we are better by", "target", ""], ...rows]);
  for (const { peer, notMeasured } of verdicts.values()) {
    if (notMeasured) console.log(`\n  NOT MEASURED: ${peer}. ${notMeasured}`);
  }
  console.log(`\n  They ran in turns, after ${warmUps} to warm up, and every result was checked.`);
}

export function printSummary(rows) {
  console.log();
  printTable([
    ["", "against", "we are better by", "target", ""],
    ...rows.map((row) => [row.workload, row.peer, ...verdictOn(row)]),
  ]);
}

export function printProfile({ shares, hottest, idleShare, files }) {
  // A workload that runs as a command of its own leaves these workers idle.
  if (shares.length === 0) return console.log("\n  There is no profile: this workload runs in another process.");
  const percent = (share) => `${(share * 100).toFixed(1)}%`;
  console.log(`\n  The workers' busy time (they were idle for ${percent(idleShare)} of the job):\n`);
  printTable(shares.map(({ name, share }) => [name, percent(share)]));
  console.log("\n  The hottest functions, each with the built-ins that it calls:\n");
  printTable(hottest.map(({ name, share }) => [name, percent(share)]));
  console.log(`\n  For Chrome's DevTools: ${files.join(" ")}`);
}
