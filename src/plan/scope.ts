import { setImmediate as nextTurn } from "node:timers/promises";

/** What a batch is doing. */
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
 * The life of one streaming batch. What is built on the batch's data belongs to it, so that its shuffles and caches
 * are freed when it ends and not when the garbage collector gets round to them.
 */
export class Scope {
  readonly id = scopesMade++;
  /** What jobs that start now are for. */
  part: BatchPart | undefined;
  /** What its jobs have saved to files so far. */
  recordsWritten = 0;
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
