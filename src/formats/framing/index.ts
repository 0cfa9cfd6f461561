import { CsvBoundaryScanner } from "../csv/boundaries.js";
import type { Format } from "../format.js";
import { scanJson } from "../json/boundaries.js";
import type { FileBytes } from "./code-unit-text.js";
import { LineEndBoundaries, type RecordBoundaries } from "./record-boundaries.js";
import { scanLines, type ScannerFactory } from "./scanner.js";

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
  const scan = format && scannerOf(format);
  return {
    encoding: format?.encoding,
    hasHeader: format?.kind === "csv" && format.header !== false,
    needsWholeFiles: scan === undefined,
    boundariesIn: (file) => new LineEndBoundaries(file, scan, format?.encoding),
  };
}

/** The same format for a followed log, whose writer may print a banner and repeat the header when it restarts. */
export function logFormatOf(format: Format): Format {
  // A banner is a bad record, so it is looked for only where one does not stop the stream.
  return format.kind === "csv" && format.onBadRecord === "skip" ? { ...format, isLog: true } : format;
}

function scannerOf(format: Format): ScannerFactory | undefined {
  if (format.kind === "avro") return undefined;
  if (format.kind === "json")
    return format.layout === undefined ? scanJson : format.layout === "lines" ? scanLines : undefined;
  if (format.kind !== "csv") return scanLines;
  if (format.recordDelimiter !== undefined) return undefined;
  if (format.quote === false && !format.isLog) return scanLines;
  if (format.quote !== false && Buffer.byteLength(format.quote) > 1) return undefined;
  return (text) => new CsvBoundaryScanner(text, format);
}
