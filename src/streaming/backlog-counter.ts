import type { Json } from "../support/json.js";
import type { Backlog, Source } from "./source.js";

/** In order of preference: the most precise unit first. */
const UNITS = ["records", "bytes", "files"] as const;

/**
 * Emulates `markBacklog` for a source that only implements `backlog`, assuming that it reads its oldest input first.
 */
export class BacklogCounter {
  /** How much of the backlog that was last marked is still unread, in `unit`. */
  private remaining = 0;
  private unit: keyof Backlog = "records";
  private sizeBefore = 0;
  /** True if the size of the latest range is unknown until its batch has counted the records. */
  private awaitsRecords = false;

  constructor(private readonly source: Pick<Source<unknown>, "backlog" | "bytesIn">) {}

  mark(): () => boolean {
    const backlog = this.source.backlog?.() ?? {};
    this.unit = UNITS.find((unit) => sizeOf(backlog, unit) > 0) ?? "records";
    this.remaining = sizeOf(backlog, this.unit);
    this.awaitsRecords = false;
    return () => this.remaining <= 0;
  }

  beforeRange(): void {
    if (this.remaining > 0) this.sizeBefore = this.size();
  }

  afterRange(range: Json | undefined): void {
    if (this.remaining <= 0) return;
    // A backlog that the source reports but returns no range for, such as half a record, may never become readable.
    if (range === undefined) return void (this.remaining = 0);
    const size = this.size();
    const bytes = this.unit === "bytes" ? this.source.bytesIn?.(range) : undefined;
    // Newly arrived input offsets the drop in the backlog, so this may underestimate, which only waits longer.
    const taken = bytes ?? Math.max(0, this.sizeBefore - size);
    this.remaining = Math.min(this.remaining - taken, size);
    this.awaitsRecords = taken === 0 && this.unit !== "files";
  }

  afterBatch(records: number): void {
    if (this.awaitsRecords) this.remaining -= records;
    this.awaitsRecords = false;
  }

  private size(): number {
    return sizeOf(this.source.backlog?.() ?? {}, this.unit);
  }
}

/** A custom source may report any value, so anything but a finite number counts as 0. */
function sizeOf(backlog: Backlog, unit: keyof Backlog): number {
  return Number.isFinite(backlog[unit]) ? backlog[unit]! : 0;
}
