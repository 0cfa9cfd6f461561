import type { StreamStatus } from "../streaming/status.js";
import type { WatchedStream } from "./watched.js";

/**
 * A Context's streams, in numbered places. A new stream takes the place of one that has ended, so a job that restarts
 * its stream for months keeps the same metrics, and is no longer blamed for the failure.
 */
export class StreamSlots {
  private readonly slots: { readonly stream: WatchedStream; end?: "stopped" | "failed" }[] = [];

  /** Gives the stream's place. */
  add(stream: WatchedStream): number {
    const places = ["failed", "stopped"].map((wanted) => this.slots.findIndex(({ end }) => end === wanted));
    const place = places.find((index) => index >= 0) ?? this.slots.length;
    this.slots[place] = { stream };
    stream.events$.subscribe((event) => {
      if (event.kind === "streamingStopped") this.slots[place].end = "error" in event ? "failed" : "stopped";
    });
    return place;
  }

  /** By place. */
  statuses(): StreamStatus[] {
    return this.slots.map(({ stream }) => stream.status());
  }
}
