import { setImmediate as nextTurn } from "node:timers/promises";
import type { PlanNode } from "./node.js";

/** The step of a streaming batch that a job belongs to. */
export interface BatchPart {
  /** The StreamingContext's number among those of its Context. */
  readonly streamingId: number;
  readonly batchTime: number;
  /** The name of one of the batch's `steps`. */
  readonly step: string;
  /** Set if the step is an output. */
  readonly outputId?: number | undefined;
}

let scopesMade = 0;

/**
 * The lifetime of one streaming batch. It owns every RDD derived from the batch's data, so that their shuffles and
 * caches are freed when the batch ends, without waiting for garbage collection.
 */
export class Scope {
  readonly id = scopesMade++;
  /** The step that is running, to which new jobs are attributed. */
  part: BatchPart | undefined;
  /** The number of records that the batch's jobs have saved to files so far. */
  recordsWritten = 0;
  /** @internal Called with the root of each job that has succeeded. If it throws, the job fails. */
  afterJob: ((root: PlanNode) => void) | undefined;
  private readonly jobs = new Set<Promise<unknown>>();
  private cleanups: (() => void)[] | undefined = [];

  /** On a cluster, its jobs leave large results in `sharedDirectory`, so that these need not pass through the driver. */
  constructor(readonly sharedDirectory?: string) {}

  onClose(cleanup: () => void): void {
    this.cleanups?.push(cleanup);
  }

  /** Notes a running job, so that a batch does not end under an action that the user did not await. */
  track(job: Promise<unknown>): void {
    const settled: Promise<unknown> = job.catch(() => undefined).then(() => this.jobs.delete(settled));
    this.jobs.add(settled);
  }

  async idle(): Promise<void> {
    while (this.jobs.size > 0) {
      await Promise.all(this.jobs);
      // An action such as `take` runs one job after another; let it start the next.
      await nextTurn();
    }
  }

  close(): void {
    const cleanups = this.cleanups ?? [];
    this.cleanups = this.part = undefined;
    for (const cleanup of cleanups) cleanup();
  }
}
