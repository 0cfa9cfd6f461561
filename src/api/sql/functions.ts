// The scalar functions. As in Spark, a string is the name of a column, except where it is a pattern or a result.
import { readingFile } from "../../sql/frames/name-resolver.js";
import { quoteIdentifier } from "../../sql/quote.js";
import { checkWholeNumber } from "../../support/options.js";
import { functionCall, Column, columnOf, fromTemplate, type ColumnOrName } from "./column.js";

/** A function of one column. */
type Unary = (column: ColumnOrName) => Column;

function unary(name: string, sqlOf?: (operand: string) => string): Unary {
  return (column) => functionCall(name, [columnOf(name, column)], sqlOf);
}

const columnsOf = (owner: string, columns: readonly unknown[]): Column[] =>
  columns.map((each) => columnOf(owner, each));

/** Casts the result to an int, as in Spark; DuckDB would return a long. */
const unaryInt = (name: string): Unary => unary(name, (x) => `CAST(${name}(${x}) AS INTEGER)`);

/** Ascending order for `orderBy`, with nulls first. */
export const asc: Unary = (column) => columnOf("asc", column).asc();
/** Descending order for `orderBy`, with nulls last. */
export const desc: Unary = (column) => columnOf("desc", column).desc();
/** SQL's `NOT`. */
export const not: Unary = (column) => columnOf("not", column).not();

/** The string in lower case. */
export const lower = unary("lower");
/** The string in upper case. */
export const upper = unary("upper");
/** The string without leading and trailing spaces. */
export const trim = unary("trim");
/** The length of a string, in characters. */
export const length = unaryInt("length");

/** The absolute value. */
export const abs = unary("abs");
/** The square root, or `NaN` for a negative number. */
export const sqrt = unary("sqrt", (x) => `CASE WHEN ${x} < 0 THEN 'NaN'::DOUBLE ELSE sqrt(${x}) END`);
/** Rounds down to an integer. */
export const floor = unary("FLOOR", (x) => `CAST(floor(${x}) AS BIGINT)`);
/** Rounds up to an integer. */
export const ceil = unary("CEIL", (x) => `CAST(ceil(${x}) AS BIGINT)`);

/** The year of a date or timestamp. */
export const year = unaryInt("year");
/** The month of a date or timestamp, from 1 to 12. */
export const month = unaryInt("month");
/** The day of the month of a date or timestamp. */
export const day = unaryInt("day");
/** The hour of a timestamp, from 0 to 23. */
export const hour = unaryInt("hour");
/** Converts a string or a timestamp to a date. */
export const toDate = unary("to_date", (x) => `CAST(${x} AS DATE)`);

/** Rounds to a number of decimal places, 0 by default. */
export function round(column: ColumnOrName, decimals = 0): Column {
  checkWholeNumber("The number of decimals given to round", decimals, 0);
  return fromTemplate([columnOf("round", column)], (x) => `round(${x}, ${decimals})`);
}

/** Up to `count` characters from `start`, which counts from 1, or from the end if it is negative. */
export function substring(column: ColumnOrName, start: number, count: number): Column {
  return functionCall("substring", [columnOf("substring", column), start === 0 ? 1 : start, count]);
}

/** Concatenates the values. The result is null if any of them is null. */
export function concat(...columns: ColumnOrName[]): Column {
  return functionCall("concat", columnsOf("concat", columns), (...list) => `(${list.join(" || ")})`);
}

/** The first value that is not null. */
export function coalesce(...columns: ColumnOrName[]): Column {
  return functionCall("coalesce", columnsOf("coalesce", columns));
}

/** Splits a string into an array, at each match of a regular expression. */
export function split(column: ColumnOrName, pattern: string): Column {
  const operands = [columnOf("split", column), pattern];
  return fromTemplate(
    operands,
    (x, y) => `regexp_split_to_array(${x}, ${y})`,
    (x, y) => `split(${x}, ${y}, -1)`,
  );
}

/** The text that a group of a regular expression matched, or `""` if there is no match. */
export function regexpExtract(column: ColumnOrName, pattern: string, group = 1): Column {
  checkWholeNumber("The group given to regexpExtract", group, 0);
  return fromTemplate([columnOf("regexpExtract", column), pattern], (x, y) => `regexp_extract(${x}, ${y}, ${group})`);
}

/** Replaces every match of a regular expression. `$1` in the replacement is the first group. */
export function regexpReplace(column: ColumnOrName, pattern: string, replacement: string): Column {
  const forDuckDb = String(replacement).replace(/\$(\d)|\\(.)/gs, (_, group?: string, escaped?: string) =>
    group ? `\\${group}` : escaped === "\\" ? "\\\\" : escaped!,
  );
  return fromTemplate(
    [columnOf("regexpReplace", column), pattern, forDuckDb],
    (x, y, z) => `regexp_replace(${x}, ${y}, ${z}, 'g')`,
    (x, y) => `regexp_replace(${x}, ${y}, ${replacement}, 1)`,
  );
}

/** An array of the columns' values. */
export function array(...columns: ColumnOrName[]): Column {
  return functionCall("array", columnsOf("array", columns), "list_value");
}

/** Whether an array contains `value`. */
export function arrayContains(column: ColumnOrName, value: unknown): Column {
  return functionCall("array_contains", [columnOf("arrayContains", column), value]);
}

/** A struct with a field for each column. */
export function struct(...columns: ColumnOrName[]): Column {
  const expressions = columnsOf("struct", columns).map(({ expression }) => expression);
  return new Column(async (names) => {
    const fields = await names.outputsOf(expressions);
    return {
      sql: `struct_pack(${fields.map(({ name, sql }) => `${quoteIdentifier(name)} := ${sql}`).join(", ")})`,
      name: `struct(${fields.map(({ name }) => name).join(", ")})`,
    };
  }, columns);
}

/** The number of elements of an array, or of entries of a map. */
export function size(column: ColumnOrName): Column {
  const { expression } = columnOf("size", column);
  return new Column(
    async (names) => {
      const { sql, name } = await expression(names);
      const measure = (await names.typeOf(sql)).kind === "map" ? "cardinality" : "array_length";
      return { sql: `CAST(${measure}(${sql}) AS INTEGER)`, name: `size(${name})` };
    },
    [column],
  );
}

/** A row for each element of an array, in the column `col`, or for each entry of a map, in `key` and `value`. */
export function explode(column: ColumnOrName): Column {
  const { expression } = columnOf("explode", column);
  return new Column(
    async (names) => {
      const { sql } = await expression(names);
      if ((await names.typeOf(sql)).kind !== "map") return { sql: `unnest(${sql})`, name: "col" };
      const expansion = ["key", "value"].map((name) => names.outputOf({ name, sql: `unnest(map_${name}s(${sql}))` }));
      return { sql: `unnest(map_entries(${sql}))`, name: "col", expansion };
    },
    [column],
  );
}

/**
 * The absolute path or URL of the file that a row was read from.
 *
 * @example
 * ```ts
 * import { input_file_name } from "millrace/sql";
 *
 * const rowsByFile = sc.read.csv("landing").groupBy(input_file_name().as("file")).count();
 * ```
 */
export function input_file_name(): Column {
  return new Column(readingFile((names) => names.fileName()));
}

/** The same as `input_file_name`. */
export const inputFileName = input_file_name;

/** The result of `when`: null for a row that meets no condition, unless `otherwise` follows. */
export class Cases extends Column {
  /** @internal `branches` alternates conditions and their results. */
  constructor(private readonly branches: readonly unknown[]) {
    super(fromTemplate(branches, caseText).expression);
  }

  /** Adds a branch, which applies if no earlier condition was true. */
  when(condition: Column, result: unknown): Cases {
    return new Cases([...this.branches, columnOf("when", condition), result]);
  }

  /** Sets the result for rows that meet no condition. */
  otherwise(result: unknown): Column {
    return fromTemplate([...this.branches, result], caseText);
  }
}

function caseText(...list: string[]): string {
  const keywordAt = (index: number): string => (index % 2 === 1 ? "THEN" : index === list.length - 1 ? "ELSE" : "WHEN");
  return `CASE ${list.map((text, index) => `${keywordAt(index)} ${text}`).join(" ")} END`;
}

/**
 * Starts SQL's `CASE`: the value is `result` where `condition` is true.
 *
 * @example
 * ```ts
 * import { col, when } from "millrace/sql";
 *
 * const size = when(col("n").gt(9), "large").otherwise("small").as("size");
 * await sc.createDataFrame([{ n: 3 }]).select(size).collect(); // => [{ size: "small" }]
 * ```
 */
export function when(condition: Column, result: unknown): Cases {
  return new Cases([columnOf("when", condition), result]);
}
