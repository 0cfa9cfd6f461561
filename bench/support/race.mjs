/**
 * Runs the contestants one at a time, in turns, and throws if any run's result differs from the first.
 * Each round starts with another contestant, so that none always follows the same one.
 */
export async function race(contestants, workload, input, { warmUps, runs }) {
  const entries = [...contestants].map(([name, { label, ask }]) => ({ name, label, ask, timesMs: [] }));
  let first;
  for (let round = 0; round < warmUps + runs; round++) {
    for (let turn = 0; turn < entries.length; turn++) {
      const { label, ask, timesMs } = entries[(round + turn) % entries.length];
      const { ms, records, digest } = await ask("time", workload.name, input.path);
      first ??= { label, records, digest };
      if (digest !== first.digest) {
        throw new Error(
          `The results of ${workload.name} differ: ${first.label} gave ${first.records} records with the digest ` +
            `${first.digest}, and ${label} gave ${records} with ${digest}.`,
        );
      }
      if (round >= warmUps) timesMs.push(ms);
    }
  }
  const timings = new Map(entries.map(({ name, label, timesMs }) => [name, { label, ...summarize(timesMs) }]));
  return { timings, records: first.records, warmUps, runs };
}

function summarize(timesMs) {
  const sorted = timesMs.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  const medianMs = (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
  return { medianMs, fastestMs: sorted[0], slowestMs: sorted.at(-1) };
}
