import { MillraceError } from "../../support/errors.js";
import { checkChoice, checkOptions, checkText, checkWholeNumber } from "../../support/options.js";
import { show } from "../../support/show.js";
import type { FileRange } from "../../storage/index.js";
import { checkNotation, type Notation, NOTATION_OPTIONS } from "../notation/options.js";
import type { CsvTable } from "./table.js";
import { type Format, readSettings, TEXT_OPTIONS, type TextOptions } from "../format.js";

const COLUMN_TYPES = ["string", "number", "integer", "bigint", "boolean", "date"] as const;

/** What a CSV column is read as. An empty field is `null` in all but `"string"`. */
export type CsvColumnType = (typeof COLUMN_TYPES)[number];

/** How files are read as delimited text. */
export interface CsvOptions extends TextOptions {
  /** Whether the first row names the columns, as it does by default. With `false` and no schema, rows are arrays. */
  readonly header?: boolean;
  /** Any string. By default it is what a `sep=` line says, or whichever of `,`, `;`, tab and `|` the file uses. */
  readonly delimiter?: string;
  /** Any string that ends a row, in place of a line end. A file with one is read by a single task. */
  readonly recordDelimiter?: string;
  /** The character that encloses a field, `"` by default, or `false` if none does. */
  readonly quote?: string | false;
  /** The character before a quote inside a quoted field. By default it is a second quote, or a backslash if the file uses that. */
  readonly escape?: string;
  /** Lines that begin with this are skipped. By default `#` lines above the header are detected; `false` turns that off. */
  readonly comment?: string | false;
  /** The text that stands for null, in a column of any type. */
  readonly nullValue?: string;
  /** A pattern for dates, as in Spark, such as `"dd/MM/yyyy"`. ISO 8601 is read too. */
  readonly dateFormat?: string;
  /** A pattern for timestamps, as in Spark, such as `"dd/MM/yyyy HH:mm[:ss]"`. A time with no zone is in UTC. */
  readonly timestampFormat?: string;
  /** The character before a fraction: `"."` or `","`. */
  readonly decimalMark?: string;
  /** The character between thousands, such as `","`, `"."`, `"'"` or `" "`. */
  readonly groupingMark?: string;
  /** A language tag such as `"de-DE"`. It sets the names of months, and the defaults of both marks. */
  readonly locale?: string;
  /** How many lines lie above the header. Giving it, even as 0, turns off the search for a title. */
  readonly skipLines?: number;
  /** Whether to drop the spaces around fields that are not quoted. By default, only if the header is spaced like `a, b`. */
  readonly trim?: boolean;
  /** Types for some columns; the others stay strings. With `header: false` it names all columns, in order. */
  readonly schema?: Readonly<Record<string, CsvColumnType>>;
  /** Which fields to keep, by position, as in Flink: `"00101"` keeps the third and the fifth, and drops any later ones. */
  readonly includeFields?: string;
}

export interface CsvFormat extends Format {
  readonly kind: "csv";
  readonly header: boolean;
  readonly delimiter: string | undefined;
  readonly recordDelimiter: string | undefined;
  readonly quote: string | false;
  readonly isQuoteStated: boolean;
  readonly escape: string | undefined;
  readonly comment: string | false | undefined;
  readonly nullValue: string | undefined;
  readonly notation: Notation;
  readonly skipLines: number | undefined;
  readonly trim: boolean | undefined;
  readonly schema: readonly (readonly [column: string, type: CsvColumnType])[] | undefined;
  /** The positions of the fields to keep, from 0. */
  readonly included: readonly number[] | undefined;
  /** The file is a log, whose writer may print a banner above the header, and both again when it restarts. */
  readonly isLog?: boolean;
  /** The rows are for SQL, to which names that differ only in case are duplicates. */
  readonly isForSql?: boolean;
  /** The names in a SQL schema. Of two columns that differ only in case, the one spelt so keeps its name. */
  readonly declaredNames?: readonly string[];
  /** Rows are arrays, in the order of their table's columns, even if the file has a header. */
  readonly isPositional?: boolean;
  /** @internal A header that ends in delimiters has this many columns, though no row has a value in the last. */
  readonly minColumns?: number | undefined;
  /** The first CSV file of several that are read together. The headers of the others are compared with its header. */
  readonly firstFile?: FileRange;
  /** Set on a worker. Returns the record to emit for a row, or a string that says why the row is bad. */
  readonly refine?: (row: object, table: CsvTable) => object | string;
}

export const CSV_OPTIONS = [
  "header",
  "delimiter",
  "recordDelimiter",
  "quote",
  "escape",
  "comment",
  "nullValue",
  "skipLines",
  "trim",
  "schema",
  "includeFields",
  ...NOTATION_OPTIONS,
  ...TEXT_OPTIONS,
] as const;

export function csvFormat(owner: string, options: CsvOptions = {}): CsvFormat {
  checkOptions(owner, options, CSV_OPTIONS);
  const { header = true, delimiter, recordDelimiter, quote = '"', skipLines, trim, schema, includeFields } = options;
  if (quote !== false && (typeof quote !== "string" || !/^[^\s]$/.test(quote))) {
    throw new MillraceError(`${owner}'s quote must be one character, or false, but is ${show(quote)}.`);
  }
  if (recordDelimiter !== undefined) checkDelimiter(`${owner}'s recordDelimiter`, recordDelimiter, [quote]);
  const rowEnds = recordDelimiter === undefined ? ["\r", "\n"] : [recordDelimiter];
  if (delimiter !== undefined) checkDelimiter(`${owner}'s delimiter`, delimiter, [quote, ...rowEnds]);
  const { escape, comment, nullValue } = options;
  if (escape !== undefined && (typeof escape !== "string" || !/^[^\s]$/.test(escape) || escape === delimiter)) {
    throw new MillraceError(
      `${owner}'s escape must be one character other than the delimiter, but is ${show(escape)}.`,
    );
  }
  if (nullValue !== undefined && typeof nullValue !== "string") {
    throw new MillraceError(`${owner}'s nullValue must be a string, but is ${show(nullValue)}.`);
  }
  if (comment !== undefined && comment !== false) checkDelimiter(`${owner}'s comment`, comment, [quote, ...rowEnds]);
  return {
    kind: "csv",
    ...readSettings(owner, options),
    header: checkChoice(`${owner}'s header`, header, [true, false]),
    delimiter,
    recordDelimiter,
    quote,
    isQuoteStated: options.quote !== undefined,
    escape,
    comment,
    nullValue,
    notation: checkNotation(owner, options),
    skipLines: skipLines === undefined ? undefined : checkWholeNumber(`${owner}'s skipLines`, skipLines, 0),
    trim: trim === undefined ? undefined : checkChoice(`${owner}'s trim`, trim, [true, false]),
    schema: schema === undefined ? undefined : checkSchema(owner, schema),
    included: includeFields === undefined ? undefined : positionsIn(owner, includeFields),
  };
}

export function checkDelimiter(what: string, value: unknown, reserved: readonly (string | false)[]): string {
  const delimiter = checkText(what, value);
  const clash = reserved.find((text) => text !== false && delimiter.includes(text));
  if (clash) throw new MillraceError(`${what} cannot contain ${show(clash)}, which quotes a field or ends a row.`);
  return delimiter;
}

function positionsIn(owner: string, mask: unknown): number[] {
  if (typeof mask === "string" && /^0*1[01]*$/.test(mask)) {
    return [...mask].flatMap((digit, position) => (digit === "1" ? [position] : []));
  }
  throw new MillraceError(
    `${owner}'s includeFields must be 0s and at least one 1, as in "00101", but is ${show(mask)}.`,
  );
}

function checkSchema(owner: string, schema: unknown): CsvFormat["schema"] {
  if (typeof Object(schema)["~standard"] === "object") {
    throw new MillraceError(
      `${owner}'s schema names the types of columns, as in { age: "integer" }, but is a Standard Schema. ` +
        `Pass that as { validate } to csvFile or csvFileStream.`,
    );
  }
  if (typeof schema !== "object" || schema === null || Array.isArray(schema)) {
    throw new MillraceError(`${owner}'s schema must be an object such as { age: "integer" }, but is ${show(schema)}.`);
  }
  return Object.entries(schema).map(([column, type]) => [
    column,
    checkChoice(`The type of ${show(column)} in ${owner}'s schema`, type, COLUMN_TYPES),
  ]);
}
