// What a format provides so that DuckDB can read its files directly. A worker first checks each split, and summarises
// its values. The request and the summary are the format's own, and are plain data.
import type { Format } from "../../formats/format.js";
import type { Split } from "../../formats/splits.js";
import type { TextFile } from "../../formats/text-file.js";
import type { Warn } from "../../support/errors.js";
import type { DataType, Schema } from "../schema.js";
import type { ColumnTypeCounts } from "../stream/schema-inference.js";
import type { FieldSelection } from "../stream/used-fields.js";
import type { Kernel } from "./kernel-host.js";

/** The check of one split. */
export interface SplitCheck<Summary> {
  /** The stored bytes to read. */
  readonly start: number;
  readonly end: number;
  /** How many bytes at the start are no records, as a header is not. */
  readonly skipBytes: number;
  /** Whether DuckDB can find the records in the file itself. If not, it reads a copy of them. */
  readonly allowsInPlace: boolean;
  /** Checks lines in the kernel's memory. Returns the address of the first byte that it must see again, or `REFUSED`. */
  scan(from: number, to: number): number;
  /** The address of the record that `scan` has refused, or of the line end before it. */
  refusedAt(from: number): number;
  finish(): { readonly records: number; readonly summary: Summary };
}

/** Checks the splits of one task, in order. It gives `undefined` for a file that needs our reader. */
export type SplitChecker<Summary> = (
  file: TextFile,
  split: Split,
  warn: Warn,
) => Promise<SplitCheck<Summary> | undefined>;

export type SplitCheckerFactory = (format: never, request: never, kernel: Kernel) => SplitChecker<unknown>;

/** The files that one call of DuckDB's reader opens: the user's own, or else copies of their records. */
export interface DirectFiles<Summary> {
  /** The SQL for the list of their paths. */
  readonly paths: string;
  readonly areCopies: boolean;
  readonly largestBytes: number;
  /** One for each split that has records. */
  readonly summaries: readonly Summary[];
}

export interface DirectColumn {
  readonly name: string;
  readonly type: DataType;
  /** Its name in the files, if that differs. */
  readonly source?: string | undefined;
  /** It is null in every row, whatever the files hold. */
  readonly isUnread?: boolean | undefined;
  /** Text such as 007 is a number in it. */
  readonly isLoose?: boolean | undefined;
  /** The files whose values are in another notation, by path. */
  readonly notated?: { has(path: string): boolean } | undefined;
}

/** The columns to read, and the rules by which the plain way would convert records to them. */
export interface DirectTable {
  readonly columns: readonly DirectColumn[];
  /** `javascript` is a stream's own records, where text is never a date or a number unless its reader made it one. */
  readonly rule: "inferred" | "declared" | "javascript";
  /** If not, a field that is no column makes its record bad. */
  readonly ignoresOthers: boolean;
  /** A record must have one of these, if any are listed. */
  readonly anchors: readonly string[];
}

/** The items of a SELECT that gives a table's columns, and the call of DuckDB's reader, which is named `files`. */
export interface DirectScan {
  readonly items: readonly string[];
  readonly from: string;
}

/** What a stream's query needs to know of its files. */
export interface StreamRequest extends FieldSelection {
  readonly declared: Schema | undefined;
  /** Whether the rows must be those that the stream's JavaScript records would become. */
  readonly needsRecords: boolean;
}

export interface DirectReader<Summary = never, Read extends Format = never> {
  /**
   * Splits with the same layout can be read by one call. It is `undefined` unless DuckDB would make exactly the rows
   * that our reader would, and none of them is bad.
   */
  layoutOf(summary: Summary, table: DirectTable): string | undefined;
  scanOf(files: DirectFiles<Summary>, table: DirectTable): DirectScan;
  /** Whether DuckDB must read each file on one thread and from one buffer, which limits the size of a file. */
  readonly readsWholeFiles?: boolean;
  /** The request for the format's `splitChecker`. */
  requestFor(request: StreamRequest, format: Read): unknown;
  /** What `countTypes` would find in the split's JavaScript records, if the summary shows that. */
  typeCountsOf(summary: Summary): ColumnTypeCounts[] | undefined;
}
