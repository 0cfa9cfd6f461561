import type { Format } from "../format.js";
import { recordSupportOf } from "../registry.js";
import type { FileBytes } from "./code-unit-text.js";
import { LineEndBoundaries, type RecordBoundaries } from "./record-boundaries.js";

/** How the files of a format divide into records: all that a source must know to read files while they grow. */
export interface Framing {
  /** The character set that the user named, if any. */
  readonly encoding?: string | undefined;
  /** Whether the records cannot be read without the first line of their file. */
  readonly hasHeader: boolean;
  /** Whether every file must be finished before any of it can be read. */
  readonly needsWholeFiles: boolean;
  boundariesIn(file: FileBytes): RecordBoundaries;
}

/** The framing of a format. With no format, a file can only be read whole. */
export function framingOf(format?: Format): Framing {
  const scan = format && recordSupportOf(format).boundaryScanner?.(format);
  return {
    encoding: format?.encoding,
    hasHeader: (format && recordSupportOf(format).hasHeader?.(format)) ?? false,
    needsWholeFiles: scan === undefined,
    boundariesIn: (file) => new LineEndBoundaries(file, scan, format?.encoding),
  };
}

/** The same format for a followed log, whose writer may print a banner and repeat the header when it restarts. */
export function logFormatOf(format: Format): Format {
  return recordSupportOf(format).forLogs?.(format) ?? format;
}
