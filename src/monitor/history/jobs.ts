import type { EngineEvent } from "../../backends/events.js";
import { MIB } from "../../support/units.js";
import type { JobCounts } from "../views/app.js";
import { plural } from "../views/format.js";
import type { JobsView } from "../views/jobs.js";
import { JobRecord, type JobEnd } from "./job-record.js";
import { BoundedHistory } from "./bounded-history.js";
import { RecentWarnings } from "./sanitize.js";

const CAPACITIES = {
  troubled: { count: 50, bytes: 4 * MIB },
  own: { count: 200, bytes: 4 * MIB },
  streaming: { count: 1000, bytes: 6 * MIB },
  idle: { count: 200, bytes: 2 * MIB },
};
const MAX_LISTED = 50;

/** The running jobs, and the latest that have ended. */
export class JobHistory {
  readonly counts: JobCounts = { running: 0, succeeded: 0, failed: 0, cancelled: 0 };
  private readonly running = new Map<number, JobRecord>();
  private readonly ended = new BoundedHistory<keyof typeof CAPACITIES, JobRecord>(CAPACITIES);
  private readonly notices = new RecentWarnings();

  onEvent(event: EngineEvent): void {
    switch (event.kind) {
      case "jobStarted":
        this.counts.running++;
        return void this.running.set(event.jobId, new JobRecord(event));
      case "taskStarted":
        return this.running.get(event.jobId)?.startTask(event);
      case "taskCompleted":
      case "taskFailed":
        return this.running.get(event.jobId)?.endTask(event);
      case "jobCompleted":
        return this.end(event);
      case "warning":
        return this.notices.add(event.message);
      case "recordsSkipped":
        return this.notices.add(`Skipped ${plural(event.count, "bad record")}, from ${event.origin}: ${event.reason}`);
      case "workerLost":
        return this.notices.add(`Worker ${event.worker} was lost. ${event.reason}`);
    }
  }

  get(jobId: number): JobRecord | undefined {
    return this.running.get(jobId) ?? this.ended.get(jobId);
  }

  view(onlyWithFailures: boolean): JobsView {
    const running = [...this.running.values()].filter((job) => job.hasFailures || !onlyWithFailures);
    const jobs = [...running, ...this.ended.newest(MAX_LISTED, onlyWithFailures ? ["troubled"] : undefined)];
    return {
      counts: this.counts,
      jobs: jobs.slice(0, MAX_LISTED).map((job) => job.summary()),
      notices: this.notices.newestFirst(),
    };
  }

  private end(event: JobEnd): void {
    const job = this.running.get(event.jobId)!;
    this.running.delete(event.jobId);
    job.end(event);
    this.counts.running--;
    this.counts[job.status]++;
    const kind = job.hasFailures ? "troubled" : !job.head.batch ? "own" : job.hasRecords ? "streaming" : "idle";
    this.ended.add(kind, event.jobId, job, job.bytes);
  }
}
