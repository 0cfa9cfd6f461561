import { checkChoice, checkOptions, checkText, checkWholeNumber } from "../../support/options.js";
import { type Format, readSettings, TEXT_OPTIONS, type TextOptions } from "../format.js";
import { compressionOf, type OutputOptions, type TextPartFormat } from "../text-part.js";

/** How files are read as JSON. */
export interface JsonOptions extends TextOptions {
  /** `"lines"` is a record on each line, and `"array"` is one array of records. By default each file shows which. */
  readonly layout?: "lines" | "array";
  /** A record whose arrays and objects nest deeper is a bad one. The default is 256. */
  readonly maxDepth?: number;
  /**
   * The field that holds the array of records, such as `"data"` for `{"data": [...]}`, or `"response.docs"` for a
   * nested one. The rest of the wrapper is ignored.
   */
  readonly recordPath?: string;
}

export interface JsonFormat extends Format {
  readonly kind: "json";
  readonly layout: "lines" | "array" | undefined;
  readonly maxDepth: number;
  readonly recordPath: string | undefined;
  /** What lies deeper than `maxDepth` is kept as JSON text, and does not make its record bad. */
  readonly keepsDeepValues?: boolean;
  /** Set on a worker. Returns the record to emit for a value, or a string that says why the value is bad. */
  readonly refine?: (value: unknown, text: string) => object | string;
  /** Set on a worker, if `refine` depends on the file. It is called for each split. */
  readonly refinerFor?: (path: string) => NonNullable<JsonFormat["refine"]>;
}

export const JSON_OPTIONS = ["layout", "maxDepth", "recordPath", ...TEXT_OPTIONS] as const;

export function jsonFormat(owner: string, options: JsonOptions = {}): JsonFormat {
  checkOptions(owner, options, JSON_OPTIONS);
  const { layout, maxDepth = 256, recordPath } = options;
  return {
    kind: "json",
    ...readSettings(owner, options),
    layout: layout === undefined ? undefined : checkChoice(`${owner}'s layout`, layout, ["lines", "array"]),
    maxDepth: checkWholeNumber(`${owner}'s maxDepth`, maxDepth, 1),
    recordPath: recordPath === undefined ? undefined : checkText(`${owner}'s recordPath`, recordPath),
  };
}

/** One line of JSON for each record. */
export function jsonOutput(owner: string, options: OutputOptions = {}): TextPartFormat {
  checkOptions(owner, options, ["compression"]);
  return { kind: "json", compression: compressionOf(owner, options) };
}
