import type { FileRange, Json } from "../../../src/connectors/index.js";

/** What a finder has made of one committed range. */
export interface FoundInput {
  /** They have the paths that the batch had. `via` says where a file is now. */
  readonly ranges: FileRange[];
  /** A sentence for each file that is gone, by the file's key or identity. */
  readonly missing: Map<number | string, string>;
}

/** Finds the files of ranges that were committed long ago. Give it the ranges oldest first, one at a time. */
export interface InputFinder {
  /** The files of `skipped` are not looked for. What it returns can be read until the next call. */
  find(range: Json, skipped?: FoundInput["missing"]): Promise<FoundInput>;
  close(): void;
}

/**
 * A file that is not in a listing may have been moved since it was made. This decides when to list again, so that many
 * files that are really gone do not cost a listing each.
 */
export class Relisting {
  private misses = 0;
  private isStale = false;

  constructor(private readonly forgetListings: () => void) {}

  /** A file that may be the wanted one has left the place where it was listed. */
  noteStale(): void {
    this.isStale = true;
  }

  /** Searches again in new listings if the old ones proved stale, and at the 1st, 16th, 256th and so on miss in a row. */
  async search<Found>(search: () => Promise<Found | undefined>): Promise<Found | undefined> {
    const found = await search();
    if (found !== undefined || !(Number.isInteger(Math.log2(++this.misses) / 4) || this.isStale)) return found;
    this.forgetListings();
    this.isStale = false;
    const again = await search();
    if (again !== undefined) this.misses = 0;
    return again;
  }
}
