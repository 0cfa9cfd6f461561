// Who sent each line, and when. It is noted for each packet, not for each line.
import type { Arrival } from "../../src/connectors/index.js";

export interface Sender {
  readonly address: string;
  readonly port: number;
}

/** Version 1 of the log kept no senders or times. */
export const unknownArrival = (byteCount: number): Arrival => [byteCount, "", 0, 0];
export const isUnknown = ([, address, , receivedMs]: Arrival): boolean => address === "" && receivedMs === 0;

/** Joins each sender's consecutive arrivals, so that a task is sent far fewer. */
export function withoutTimes(arrivals: readonly Arrival[]): Arrival[] {
  const joined: [...Arrival][] = [];
  for (const [byteCount, address, port] of arrivals) {
    const last = joined.at(-1);
    if (last?.[1] === address && last[2] === port) last[0] += byteCount;
    else joined.push([byteCount, address, port, 0]);
  }
  return joined;
}

/** The arrivals of consecutive bytes, by their offsets. */
export class ArrivalList {
  private readonly entries: { end: number; readonly arrival: Arrival }[] = [];

  constructor(private start: number) {}

  get length(): number {
    return this.entries.length;
  }

  add(arrival: Arrival): void {
    const last = this.entries.at(-1);
    const end = (last?.end ?? this.start) + arrival[0];
    if (last?.arrival.every((field, index) => index === 0 || field === arrival[index])) last.end = end;
    else this.entries.push({ end, arrival });
  }

  /** The first and the last are cut to fit. */
  between(start: number, end: number): Arrival[] {
    const arrivals: Arrival[] = [];
    for (let index = this.indexAt(start), at = start; at < end; index++) {
      const entry = this.entries[index];
      const [, address, port, receivedMs] = entry.arrival;
      arrivals.push([Math.min(entry.end, end) - at, address, port, receivedMs]);
      at = entry.end;
    }
    return arrivals;
  }

  dropBefore(offset: number): void {
    this.start = this.entries.splice(0, this.indexAt(offset)).at(-1)?.end ?? this.start;
  }

  private indexAt(offset: number): number {
    let [low, high] = [0, this.entries.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.entries[middle].end <= offset) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
