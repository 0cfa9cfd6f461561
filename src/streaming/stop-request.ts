import type { Subscription } from "rxjs";
import type { Warn } from "../support/errors.js";
import { timer } from "../support/rx.js";
import { formatSize } from "../support/units.js";
import type { InputStream } from "./input-stream.js";
import type { StreamSettings } from "./settings.js";

/** How long a graceful stop keeps reading a backlog that the checkpoint could leave for the next run. */
const DRAIN_TIMEOUT_MS = 5000;
/** A stop that takes longer than this logs a warning with the reason. */
const SLOW_STOP_MS = 2 * DRAIN_TIMEOUT_MS;

/** Tracks a graceful stop: whether it has been requested, and how much backlog the stream still reads. */
export class StopRequest {
  private readonly controller = new AbortController();
  private deadlineMs = Infinity;
  private reminder: Subscription | undefined;
  private isOver = false;
  /** The sources whose backlog is left to the next run. */
  private readonly undrained = new Set<InputStream>();

  constructor(
    private readonly settings: Pick<StreamSettings, "scheduler" | "checkpoint">,
    private readonly warn: Warn,
  ) {}

  get signal(): AbortSignal {
    return this.controller.signal;
  }

  get isRequested(): boolean {
    return this.signal.aborted;
  }

  get hasUndrainedInput(): boolean {
    return this.undrained.size > 0;
  }

  request(): void {
    if (this.isRequested || this.isOver) return;
    const { scheduler } = this.settings;
    this.deadlineMs = scheduler.now() + DRAIN_TIMEOUT_MS;
    this.reminder = timer(SLOW_STOP_MS, scheduler).subscribe(() => this.explainWait());
    this.controller.abort();
  }

  /** The time budget for a source's next batch. At 0, the source is not asked for another range. */
  timeBudgetMs(inputStream: InputStream): number {
    if (!this.isRequested) return Infinity;
    // A source without `stop` has no received input to drain, and might return ranges for ever.
    if (!inputStream.source.stop) return 0;
    if (!this.settings.checkpoint || !inputStream.canWait) return Infinity;
    const leftMs = Math.max(0, this.deadlineMs - this.settings.scheduler.now());
    if (leftMs === 0) this.undrained.add(inputStream);
    return leftMs;
  }

  reportUndrainedInput(): void {
    for (const { source } of this.undrained) {
      const { records, bytes } = source.backlog?.() ?? {};
      const amount = records ? `${records} ${records === 1 ? "record" : "records"}` : bytes && formatSize(bytes);
      if (!amount) continue;
      this.warn(`The stream stops with ${amount} waiting in ${source.description}. The next run goes on from there.`);
    }
  }

  close(): void {
    this.isOver = true;
    this.reminder?.unsubscribe();
  }

  private explainWait(): void {
    this.warn(
      this.settings.checkpoint
        ? "The stream is still stopping: it finishes the batch that it has begun, and any input that the checkpoint " +
            "cannot keep. A second signal ends it at once, and the next run repeats that batch."
        : "The stream is still stopping: with no checkpoint, it must finish all the input that is waiting. " +
            "Give it a checkpoint to leave that to the next run. A second signal ends it at once.",
    );
  }
}
