import { setImmediate as nextTurn } from "node:timers/promises";

let scopesMade = 0;

/**
 * The life of one streaming batch. What is built on the batch's data belongs to it, so that its shuffles and caches
 * are freed when it ends and not when the garbage collector gets round to them.
 */
export class Scope {
  readonly id = scopesMade++;
  private readonly jobs = new Set<Promise<unknown>>();
  private cleanups: (() => void)[] | undefined = [];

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
    this.cleanups = undefined;
    for (const cleanup of cleanups) cleanup();
  }
}
