function printTable(rows) {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0)));
  const pad = (cell, column) => (column === 0 ? cell.padEnd(widths[0]) : cell.padStart(widths[column]));
  for (const row of rows) console.log(`  ${row.map(pad).join("   ")}`.trimEnd());
}

/** A row for each peer. One that could not run has a null ratio, and the reason. */
export function comparisons({ workload, timings, absent }) {
  const ours = timings.get("millrace");
  return Object.entries(workload.targets).flatMap(([peer, target]) => {
    const row = { workload: workload.name, peer, ratio: null, target };
    if (absent.has(peer)) return [{ ...row, notMeasured: absent.get(peer) }];
    const theirs = timings.get(peer);
    return theirs ? [{ ...row, ratio: theirs.medianMs / ours.medianMs, ours, theirs }] : [];
  });
}

export function printResults(result) {
  const { workload, input, timings, absent, records, runs, warmUps } = result;
  const verdicts = new Map(comparisons(result).map((row) => [row.peer, row]));
  const rows = [...timings].map(([name, { label, medianMs, fastestMs, slowestMs }]) => {
    const { ratio, target } = verdicts.get(name) ?? {};
    return [
      label,
      medianMs.toFixed(0),
      `${fastestMs.toFixed(0)}–${slowestMs.toFixed(0)}`,
      (input.bytes / 1000 / medianMs).toFixed(1),
      ...(ratio ? [`${ratio.toFixed(2)}×`, `${target}×`, ratio >= target ? "met" : "MISSED"] : []),
    ];
  });

  console.log(`\n${workload.name}: ${(input.bytes / 1e6).toFixed(1)} MB, ${input.description}\n`);
  printTable([["", "median ms", "range ms", "MB/s", "our speed-up", "target", ""], ...rows]);
  for (const [peer, reason] of absent) console.log(`\n  NOT MEASURED: ${peer}. ${reason}`);
  console.log(`\n  ${runs} runs each, in turns, after ${warmUps} to warm up. All gave the same ${records} records.`);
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
