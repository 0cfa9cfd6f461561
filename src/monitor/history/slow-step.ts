import { sumOf } from "../../support/arrays.js";
import { formatSteps } from "../views/format.js";
import type { JobView, StageSummary } from "../views/jobs.js";
import type { SlowStep } from "../views/streams.js";
import type { BatchRecord } from "./batch-record.js";
import type { JobHistory } from "./jobs.js";

const MAX_STEPS_NAMED = 5;

function largest<Item>(items: readonly Item[], sizeOf: (item: Item) => number): Item | undefined {
  return items.reduce<Item | undefined>(
    (best, item) => (best && sizeOf(best) >= sizeOf(item) ? best : item),
    undefined,
  );
}

function stagesOf(jobs: readonly JobView[]): { job: JobView; stage: StageSummary }[] {
  return jobs.flatMap((job) => job.stages.map((stage) => ({ job, stage })));
}

function asSlowStep({ job, stage }: { job: JobView; stage: StageSummary }): SlowStep {
  const name = formatSteps(stage.steps.slice(-MAX_STEPS_NAMED));
  return { name: stage.stepCount > MAX_STEPS_NAMED ? `… → ${name}` : name, jobId: job.id, stageId: stage.id };
}

/**
 * Finds where these batches spent most of their time. An output's time includes the steps before it, so if most of that
 * time went to its jobs, this names their longest stage. A stage's steps are fused into one loop, and cannot be timed
 * separately.
 */
export function slowStepOf(batches: readonly BatchRecord[], history: JobHistory): SlowStep | undefined {
  const totalsMs = new Map<string, number>();
  for (const { name, durationMs } of batches.flatMap(({ steps }) => steps)) {
    totalsMs.set(name, (totalsMs.get(name) ?? 0) + durationMs);
  }
  const name = largest([...totalsMs], ([, totalMs]) => totalMs)?.[0];
  if (name === undefined) return undefined;

  const timeIn = ({ steps }: BatchRecord): number => steps.find((step) => step.name === name)?.durationMs ?? 0;
  const typical = batches.findLast((batch) => timeIn(batch) >= totalsMs.get(name)! / batches.length)!;
  const jobs = typical.jobsIn(history).filter(({ batch }) => batch?.step === name);
  const longest = largest(stagesOf(jobs), ({ stage }) => stage.durationMs);
  return longest && sumOf(jobs, ({ durationMs }) => durationMs) >= timeIn(typical) / 2 ? asSlowStep(longest) : { name };
}

/** What a batch is waiting for now. */
export function currentStepOf(batch: BatchRecord, history: JobHistory): SlowStep | undefined {
  const running = stagesOf(batch.jobsIn(history)).find(({ stage }) => stage.status === "running");
  if (running) return asSlowStep(running);
  return batch.runningOutput === undefined ? undefined : { name: batch.runningOutput };
}
