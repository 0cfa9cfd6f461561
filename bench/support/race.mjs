/**
 * Runs the contestants one at a time, in turns, and throws if any run's result differs from the first.
 * Each round starts with another contestant, so that none always follows the same one. A peer with no target is there
 * for comparison, and may be slow, so it is timed once.
 */
export async function race(contestants, workload, input, { warmUps, runs }) {
  const entries = [...contestants].map(([role, { label, ask }]) => ({ role, label, ask, done: [] }));
  const firsts = [];
  for (let round = 0; round < warmUps + runs; round++) {
    for (let turn = 0; turn < entries.length; turn++) {
      const { role, label, ask, done } = entries[(round + turn) % entries.length];
      if (workload.targets[role] === null && round > warmUps) continue;
      const setting = workload.settingFor?.(role, done) ?? "";
      input.beforeRun?.(setting);
      const reply = await ask("time", workload.name, input.path, setting);
      const first = (firsts[workload.isCumulative ? round : 0] ??= { label, ...reply });
      if (reply.digest !== first.digest) {
        throw new Error(
          `The results of ${workload.name} differ: ${first.label} gave ${first.records} records with the digest ` +
            `${first.digest}, and ${label} gave ${reply.records} with ${reply.digest}.`,
        );
      }
      done.push({ setting, score: workload.scoreOf?.(reply, input) ?? reply.ms, peakBytes: reply.peakBytes });
    }
  }
  const scores = new Map(
    entries.map(({ role, label, done }) => [
      role,
      {
        label,
        setting: done.at(-1).setting,
        ...summarize(done.slice(warmUps).map(({ score }) => score)),
        ...(workload.commands && { peakBytes: Math.max(...done.map(({ peakBytes }) => peakBytes)) }),
      },
    ]),
  );
  return { scores, setting: scores.get("millrace").setting, warmUps };
}

export function summarize(scores) {
  const sorted = scores.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  const median = (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
  return { median, least: sorted[0], most: sorted.at(-1), runs: sorted.length };
}

/** The median time of each job, in milliseconds. They run in this process, in turns. */
export async function medianTimes(jobs, { warmUps, runs }) {
  const times = jobs.map(() => []);
  for (let round = 0; round < warmUps + runs; round++) {
    for (let turn = 0; turn < jobs.length; turn++) {
      const index = (round + turn) % jobs.length;
      const startedAt = performance.now();
      await jobs[index]();
      if (round >= warmUps) times[index].push(performance.now() - startedAt);
    }
  }
  return times.map((each) => summarize(each).median);
}
