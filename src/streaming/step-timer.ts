import type { SchedulerLike } from "rxjs";
import type { BatchPart, Scope } from "../plan/scope.js";
import type { StepTime } from "./events.js";

type TimedStep = Omit<StepTime, "durationMs"> & Pick<BatchPart, "outputId">;

/** Sums the time of each step of one batch, and attributes the jobs that a step starts to that step. */
export class StepTimer {
  private readonly times = new Map<string, StepTime>();

  constructor(
    private readonly scheduler: SchedulerLike,
    private readonly batch: Pick<BatchPart, "streamingId" | "batchTime">,
  ) {}

  get steps(): StepTime[] {
    return [...this.times.values()];
  }

  async time<Result>(
    { name, kind, outputId }: TimedStep,
    scope: Scope,
    work: () => Result | Promise<Result>,
  ): Promise<Result> {
    const startedAt = this.scheduler.now();
    scope.part = { ...this.batch, step: name, outputId };
    try {
      return await work();
    } finally {
      const earlierMs = this.times.get(name)?.durationMs ?? 0;
      this.times.set(name, { name, kind, durationMs: earlierMs + Math.max(0, this.scheduler.now() - startedAt) });
    }
  }
}
