import type { StreamStatus } from "../streaming/status.js";
import type { WatchedStream } from "./monitored-app.js";

/**
 * Assigns a Context's streams to numbered slots. A new stream reuses the slot of one that has ended, so a job that
 * restarts its stream for months keeps the same metric labels, and its health check forgets the old failure.
 */
export class StreamSlots {
  private readonly slots: { readonly stream: WatchedStream; end?: "stopped" | "failed" }[] = [];

  /** Returns the stream's slot. */
  add(stream: WatchedStream): number {
    const reusable = ["failed", "stopped"].map((wanted) => this.slots.findIndex(({ end }) => end === wanted));
    const slot = reusable.find((index) => index >= 0) ?? this.slots.length;
    this.slots[slot] = { stream };
    stream.events$.subscribe((event) => {
      if (event.kind === "streamingStopped") this.slots[slot].end = "error" in event ? "failed" : "stopped";
    });
    return slot;
  }

  /** Indexed by slot. */
  statuses(): StreamStatus[] {
    return this.slots.map(({ stream }) => stream.status());
  }
}
