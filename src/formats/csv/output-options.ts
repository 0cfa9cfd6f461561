import { MillraceError } from "../../support/errors.js";
import { checkChoice, checkOptions } from "../../support/options.js";
import { show } from "../../support/show.js";
import { compressionOf, type OutputOptions, type TextPartFormat } from "../text-part.js";
import { checkDelimiter } from "./options.js";
import type { CsvWriteSettings } from "./write.js";

/** How an output directory of CSV is written. */
export interface CsvOutputOptions extends OutputOptions {
  /** Whether each part begins with the names of the columns, where they are known. The default is `true`. */
  readonly header?: boolean;
  /**
   * The fields to write, in order, or names for the items of arrays. By default they are the fields of each partition's
   * first record, and a later record with another field is an error, or in a stream a dead letter.
   */
  readonly columns?: readonly string[];
  /** Any string. The default is `","`. */
  readonly delimiter?: string;
  /** Whether text that a spreadsheet would run as a formula gets a `'` in front. The default is `true`. */
  readonly escapeFormulas?: boolean;
}

export type CsvOutputFormat = TextPartFormat & CsvWriteSettings;

export const CSV_OUTPUT_OPTIONS = ["header", "columns", "delimiter", "escapeFormulas", "compression"] as const;

/** One row for each record: an object, an array or a single value. */
export function csvOutput(owner: string, options: CsvOutputOptions = {}): CsvOutputFormat {
  checkOptions(owner, options, CSV_OUTPUT_OPTIONS);
  const { header = true, columns, delimiter = ",", escapeFormulas = true } = options;
  return {
    kind: "csv",
    compression: compressionOf(owner, options),
    header: checkChoice(`${owner}'s header`, header, [true, false]),
    columns: columns === undefined ? undefined : checkColumns(owner, columns),
    delimiter: checkDelimiter(`${owner}'s delimiter`, delimiter, ['"', "\r", "\n"]),
    escapeFormulas: checkChoice(`${owner}'s escapeFormulas`, escapeFormulas, [true, false]),
  };
}

function checkColumns(owner: string, columns: unknown): string[] {
  const names: unknown[] = Array.isArray(columns) ? [...columns] : [];
  if (names.length > 0 && new Set(names).size === names.length && names.every((name) => typeof name === "string"))
    return names;
  throw new MillraceError(`${owner}'s columns must be an array of different names, but is ${show(columns)}.`);
}
