import { checkChoice } from "../support/options.js";
import { MIB, parseSize, type Size } from "../support/units.js";
import { checkEncoding } from "./encoding.js";

/** @internal A top-level field, and the text that it must hold for its record to pass the next step. */
export interface RequiredText {
  readonly field: string;
  readonly text: string;
}

/** How files are read as text. */
export interface TextOptions {
  /**
   * The character set, such as `"utf-8"`, `"windows-1251"` or `"shift_jis"`. A byte-order mark overrules it. By default
   * text is UTF-8, and a line that is not valid UTF-8 is read as windows-1252, with a warning.
   */
  readonly encoding?: string;
  /** `"fail"`, the default, stops at a bad record with its file and line. `"skip"` counts it and goes on. */
  readonly onBadRecord?: "fail" | "skip";
  /** A longer record, measured as UTF-8, is a bad one. The default is `"16m"`. */
  readonly maxRecordSize?: Size;
}

export interface ReadSettings {
  readonly encoding: string | undefined;
  readonly onBadRecord: "fail" | "skip";
  readonly maxRecordBytes: number;
  /**
   * Functions cannot travel to workers, so this names a module's export. A worker calls that with the format and
   * `data`, and gets back the format with a `refine` function that checks each record.
   */
  readonly refiner?: { readonly moduleUrl: string; readonly name: string; readonly data: unknown } | undefined;
}

/** How to turn a file into records. Each format adds its own settings. It is plain data, so it travels to workers. */
export interface Format extends ReadSettings {
  /** The name of the file format. */
  readonly kind: string;
  /** @internal Whether each record is given as `{ value, origin }`. Its range must then have an `origin`. */
  readonly withOrigin?: boolean;
  /** @internal Set on a worker, with `withOrigin`: the records may share an origin that has no offset. */
  readonly sharesOrigin?: boolean | undefined;
  /** @internal Set on a worker: whether the reader may take a fast way. */
  readonly optimize?: boolean;
  /** @internal Set by `withFields`: the top-level fields that are read later. The reader may leave out the others. */
  readonly fields?: readonly string[] | undefined;
  /** @internal Set on a worker, with `fields`. A record that lacks this text needs no other field. */
  readonly required?: RequiredText | undefined;
}

/** How to turn records into a file. Each format adds its own settings. It is plain data, so it travels to workers. */
export interface OutputFormat {
  /** The name of the file format. */
  readonly kind: string;
}

export const TEXT_OPTIONS = ["encoding", "onBadRecord", "maxRecordSize"] as const;

/** A record must fit in one string, and V8's limit for a string is just under 512 MiB. */
const MAX_STRING_BYTES = 500 * MIB;

export function readSettings(owner: string, options: TextOptions): ReadSettings {
  const { encoding, onBadRecord = "fail", maxRecordSize = 16 * MIB } = options;
  return {
    encoding: encoding === undefined ? undefined : checkEncoding(`${owner}'s encoding`, encoding),
    onBadRecord: checkChoice(`${owner}'s onBadRecord`, onBadRecord, ["fail", "skip"]),
    maxRecordBytes: Math.min(parseSize(`${owner}'s maxRecordSize`, maxRecordSize), MAX_STRING_BYTES),
  };
}
