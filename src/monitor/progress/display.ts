import type { Engine } from "../../backends/engine.js";
import { isInsideAnyBatch } from "../../streaming/inside-batch.js";
import { lazy } from "../../support/lazy.js";
import { isTerminal } from "../../support/terminal.js";
import type { Log } from "../log/log.js";
import { barOf } from "./bar.js";
import { JobProgress } from "./job-progress.js";
import { StatusLine } from "./status-line.js";

/** Jobs that finish sooner get no progress bar. */
const DELAY_MS = 1500;
const REDRAW_MS = 200;

/** Shows a bar for the oldest of the running jobs, other than those of a stream's batches. */
export class ProgressDisplay {
  private readonly jobs = new Set<JobProgress>();
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly line: Pick<StatusLine, "show" | "erase" | "columns">,
    private readonly delayMs = DELAY_MS,
  ) {}

  watch({ events, backend }: Engine): void {
    const byId = new Map<number, JobProgress>();
    events.subscribe((event) => {
      if (event.kind === "jobStarted") {
        if (event.batch || isInsideAnyBatch()) return;
        const job = new JobProgress(event.stages, backend);
        byId.set(event.jobId, job);
        this.add(job);
      } else if (event.kind === "jobCompleted") {
        const job = byId.get(event.jobId);
        byId.delete(event.jobId);
        if (job) this.remove(job);
      } else if ("stageId" in event) {
        byId.get(event.jobId)?.onEvent(event);
      }
    });
  }

  private add(job: JobProgress): void {
    this.jobs.add(job);
    this.timer ??= setInterval(() => this.draw(), REDRAW_MS).unref();
  }

  private remove(job: JobProgress): void {
    this.jobs.delete(job);
    this.line.erase();
    if (this.jobs.size > 0) return;
    clearInterval(this.timer);
    this.timer = undefined;
  }

  private draw(): void {
    for (const job of this.jobs) {
      const progress = performance.now() - job.startedAtMs >= this.delayMs ? job.current() : undefined;
      if (progress) return this.line.show(barOf(progress, this.line.columns));
    }
  }
}

/** All Contexts share one display, since the terminal has only one status line. */
const sharedDisplay = lazy(() => new ProgressDisplay(new StatusLine(process.stderr, process.stdout)));

export function showProgressOnTerminal(engine: Engine, log: Log): void {
  if (isTerminal(process.stderr) && log.format === "text" && log.shows("notice")) sharedDisplay().watch(engine);
}
