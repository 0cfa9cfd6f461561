import type { EngineEvent } from "../../backends/events.js";
import type { Instruments } from "./instruments.js";

function instrumentsOf(make: Instruments) {
  return {
    jobs: make.counter("jobs_total", "Jobs that have ended, also those of batches.", "outcome"),
    tasks: make.counter("tasks_total", "Tasks that have succeeded."),
    failures: make.counter("task_failures_total", "Attempts at a task that have failed."),
    busy: make.counter("task_seconds_total", "Time that workers have spent on tasks."),
    read: make.counter("task_records_read_total", "Records that tasks have read, as often as they read them."),
    saved: make.counter("task_records_saved_total", "Records that tasks have saved to files."),
    skipped: make.counter("skipped_records_total", "Bad records that jobs outside a stream have skipped."),
    shuffled: make.counter("shuffle_bytes_total", "Bytes written to shuffles."),
    spilled: make.counter("spill_bytes_total", "Bytes spilled to disk for want of memory."),
    workers: make.gauge("workers", "Worker threads that the Context may use."),
    lost: make.counter("workers_lost_total", "Worker threads that have died."),
  };
}

/** Jobs, tasks and workers. */
export class EngineMetrics {
  private readonly all: ReturnType<typeof instrumentsOf>;

  constructor(make: Instruments, workerCount: number) {
    this.all = instrumentsOf(make);
    this.all.workers.set(workerCount);
    for (const outcome of ["succeeded", "failed"]) this.all.jobs.inc({ outcome }, 0);
  }

  onEvent(event: EngineEvent): void {
    const { all } = this;
    switch (event.kind) {
      case "jobCompleted":
        return all.jobs.inc({ outcome: "error" in event ? "failed" : "succeeded" });
      case "taskCompleted":
        all.tasks.inc();
        all.busy.inc(event.durationMs / 1000);
        all.read.inc(event.recordsRead);
        all.saved.inc(event.recordsWritten);
        all.shuffled.inc(event.shuffleBytesWritten);
        return all.spilled.inc(event.spilledBytes);
      case "taskFailed":
        all.busy.inc(event.durationMs / 1000);
        return all.failures.inc();
      case "recordsSkipped":
        return all.skipped.inc(event.count);
      case "workerLost":
        return all.lost.inc();
      case "executorAdded":
        return all.workers.inc(event.workers.length);
      case "executorRemoved":
        all.workers.dec(event.workers.length);
        return all.lost.inc(event.workers.length);
    }
  }
}
