import { MIB, type RangeLimit } from "../../src/connectors/index.js";
import type { Boundaries } from "./layout.js";

/** A file up to this size is never divided between batches to fit `maxBytes`. */
const LARGE_FILE_BYTES = 32 * MIB;

/** The bytes and records that may still be added to the range that is being planned. */
export class RangeBudget {
  isSpent = false;
  private isFirstFile = true;
  private bytes: number;
  private records: number;

  constructor({ maxBytes, maxRecords }: RangeLimit) {
    this.bytes = Math.max(0, Math.floor(maxBytes));
    this.records = Math.floor(maxRecords);
  }

  /**
   * Takes as much of `start` to `readyEnd` as fits, and returns the end offset. The first file may exceed the budget,
   * so that every range makes progress.
   */
  spend(boundaries: Boundaries, start: number, readyEnd: number, fileBytes: number): number {
    let end = readyEnd - start <= this.bytes ? readyEnd : this.cutForBytes(boundaries, start, readyEnd, fileBytes);
    if (this.records !== Infinity) end = this.cutForRecords(boundaries, start, end);
    this.bytes -= end - start;
    this.isFirstFile = false;
    this.isSpent = end < readyEnd || this.bytes <= 0 || this.records <= 0;
    return end;
  }

  private cutForBytes(boundaries: Boundaries, start: number, readyEnd: number, fileBytes: number): number {
    if (fileBytes <= LARGE_FILE_BYTES) return this.isFirstFile ? readyEnd : start;
    const end = boundaries.last(start, start + this.bytes);
    if (end > start || !this.isFirstFile) return end;
    const [firstEnd = readyEnd] = boundaries.each(start, readyEnd);
    return firstEnd;
  }

  private cutForRecords(boundaries: Boundaries, start: number, end: number): number {
    if (boundaries.kind === "whole") {
      // The records of such a file cannot be counted without reading it, so it gets a range to itself.
      this.records = 0;
      return this.isFirstFile ? end : start;
    }
    let countedEnd = start;
    for (countedEnd of boundaries.each(start, end)) if (--this.records <= 0) return countedEnd;
    if (countedEnd < end) this.records--;
    return end;
  }
}
