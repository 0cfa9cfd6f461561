// What a format supplies so that record boundaries can be found in a file that is still being written.
import { KIB } from "../../support/units.js";
import type { CodeUnitText } from "./code-unit-text.js";

export const SCAN_CHARS = 64 * KIB;
export const FIRST_PEEK_CHARS = 512;

/**
 * Where a file's records end. `lines`: at every line end. `rows`: at a line end outside quotes. `objects`: at a line end
 * between two self-delimiting values. `whole`: only at the end of the finished file.
 */
export type BoundaryKind = "lines" | "rows" | "objects" | "whole";

/** A run of text in which every line end is a record boundary. */
export interface Stretch {
  readonly text: string;
  readonly start: number;
}

/** Reads the header of a file whose first row names its columns. */
export interface HeaderReader {
  /** The header and any byte-order mark, as Latin-1 text, if the header ends at or before the byte `offset`. */
  headerBefore(offset: number): string | undefined;
  /** The trimmed fields of the first complete lines. */
  firstRows(): string[][];
}

/** A format's view of one growing file. Positions count code units. */
export interface BoundaryScanner {
  readonly kind: BoundaryKind;
  /** No range may end strictly between these positions, because the reader would then misjudge the file's layout. */
  readonly undecided?: readonly [start: number, end: number];
  readonly header?: HeaderReader;
  /** Whether the line end before the position `end`, which is in `stretch`, is a boundary. By default it is. */
  isBoundary?(end: number, stretch: Stretch): boolean;
  /**
   * The stretches from `start`, which is a record boundary, to at least `limit`. `isQuiet` says that the file has not
   * changed for a while. Without this method, every line end is a boundary.
   */
  stretches?(start: number, limit: number, isQuiet: boolean): Iterable<Stretch>;
}

export type ScannerFactory = (text: CodeUnitText) => BoundaryScanner;

export const scanLines: ScannerFactory = () => ({ kind: "lines" });

export function* textChunks(text: CodeUnitText, start: number, limit: number): Generator<Stretch, void> {
  for (let from = start; from < limit; from += SCAN_CHARS) {
    yield { text: text.slice(from, Math.min(limit, from + SCAN_CHARS)), start: from };
  }
}
