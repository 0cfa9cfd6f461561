// The functions of one row. As in Spark, a string is the name of a column, except where it is a pattern or a result.
import { quoteIdentifier } from "../../sql/quote.js";
import { checkWholeNumber } from "../../support/options.js";
import { called, Column, columnOf, composed, type ColumnOrName } from "./column.js";

type Unary = (column: ColumnOrName) => Column;

function unary(name: string, sqlOf?: (operand: string) => string): Unary {
  return (column) => called(name, [columnOf(name, column)], sqlOf);
}

const columnsOf = (owner: string, columns: readonly unknown[]): Column[] =>
  columns.map((each) => columnOf(owner, each));

/** DuckDB gives a long where Spark gives an int. */
const unaryInt = (name: string): Unary => unary(name, (x) => `CAST(${name}(${x}) AS INTEGER)`);

export const asc: Unary = (column) => columnOf("asc", column).asc();
export const desc: Unary = (column) => columnOf("desc", column).desc();
export const not: Unary = (column) => columnOf("not", column).not();

export const lower = unary("lower");
export const upper = unary("upper");
export const trim = unary("trim");
/** In characters. */
export const length = unaryInt("length");

export const abs = unary("abs");
export const sqrt = unary("sqrt", (x) => `CASE WHEN ${x} < 0 THEN 'NaN'::DOUBLE ELSE sqrt(${x}) END`);
export const floor = unary("FLOOR", (x) => `CAST(floor(${x}) AS BIGINT)`);
export const ceil = unary("CEIL", (x) => `CAST(ceil(${x}) AS BIGINT)`);

export const year = unaryInt("year");
export const month = unaryInt("month");
export const day = unaryInt("day");
export const hour = unaryInt("hour");
export const toDate = unary("to_date", (x) => `CAST(${x} AS DATE)`);

export function round(column: ColumnOrName, decimals = 0): Column {
  checkWholeNumber("The number of decimals given to round", decimals, 0);
  return composed([columnOf("round", column)], (x) => `round(${x}, ${decimals})`);
}

/** `start` counts from 1, or if negative from the end. */
export function substring(column: ColumnOrName, start: number, count: number): Column {
  return called("substring", [columnOf("substring", column), start === 0 ? 1 : start, count]);
}

/** Null if any of them is. */
export function concat(...columns: ColumnOrName[]): Column {
  return called("concat", columnsOf("concat", columns), (...list) => `(${list.join(" || ")})`);
}

/** The first that is not null. */
export function coalesce(...columns: ColumnOrName[]): Column {
  return called("coalesce", columnsOf("coalesce", columns));
}

/** Cuts text where a regular expression matches. */
export function split(column: ColumnOrName, pattern: string): Column {
  const operands = [columnOf("split", column), pattern];
  return composed(
    operands,
    (x, y) => `regexp_split_to_array(${x}, ${y})`,
    (x, y) => `split(${x}, ${y}, -1)`,
  );
}

/** What a group of a regular expression matched, or `""`. */
export function regexpExtract(column: ColumnOrName, pattern: string, group = 1): Column {
  checkWholeNumber("The group given to regexpExtract", group, 0);
  return composed([columnOf("regexpExtract", column), pattern], (x, y) => `regexp_extract(${x}, ${y}, ${group})`);
}

/** Replaces every match. `$1` in the replacement is the first group. */
export function regexpReplace(column: ColumnOrName, pattern: string, replacement: string): Column {
  const forDuckDb = String(replacement).replace(/\$(\d)|\\(.)/gs, (_, group?: string, escaped?: string) =>
    group ? `\\${group}` : escaped === "\\" ? "\\\\" : escaped!,
  );
  return composed(
    [columnOf("regexpReplace", column), pattern, forDuckDb],
    (x, y, z) => `regexp_replace(${x}, ${y}, ${z}, 'g')`,
    (x, y) => `regexp_replace(${x}, ${y}, ${replacement}, 1)`,
  );
}

export function array(...columns: ColumnOrName[]): Column {
  return called("array", columnsOf("array", columns), "list_value");
}

export function arrayContains(column: ColumnOrName, value: unknown): Column {
  return called("array_contains", [columnOf("arrayContains", column), value]);
}

export function struct(...columns: ColumnOrName[]): Column {
  const expressions = columnsOf("struct", columns).map(({ expression }) => expression);
  return new Column(async (names) => {
    const fields = await names.outputsOf(expressions);
    return {
      sql: `struct_pack(${fields.map(({ name, sql }) => `${quoteIdentifier(name)} := ${sql}`).join(", ")})`,
      name: `struct(${fields.map(({ name }) => name).join(", ")})`,
    };
  });
}

/** How many elements an array has, or entries a map. */
export function size(column: ColumnOrName): Column {
  const { expression } = columnOf("size", column);
  return new Column(async (names) => {
    const { sql, name } = await expression(names);
    const measure = (await names.typeOf(sql)).kind === "map" ? "cardinality" : "array_length";
    return { sql: `CAST(${measure}(${sql}) AS INTEGER)`, name: `size(${name})` };
  });
}

/** A row for each element of an array, in `col`, or for each entry of a map, in `key` and `value`. */
export function explode(column: ColumnOrName): Column {
  const { expression } = columnOf("explode", column);
  return new Column(async (names) => {
    const { sql } = await expression(names);
    if ((await names.typeOf(sql)).kind !== "map") return { sql: `unnest(${sql})`, name: "col" };
    const expansion = ["key", "value"].map((name) => names.outputOf({ name, sql: `unnest(map_${name}s(${sql}))` }));
    return { sql: `unnest(map_entries(${sql}))`, name: "col", expansion };
  });
}

/** The result of `when`: null for a row that meets no condition, unless `otherwise` follows. */
export class Cases extends Column {
  /** @internal Conditions and their results, in turn. */
  constructor(private readonly branches: readonly unknown[]) {
    super(composed(branches, caseText).expression);
  }

  when(condition: Column, result: unknown): Cases {
    return new Cases([...this.branches, columnOf("when", condition), result]);
  }

  otherwise(result: unknown): Column {
    return composed([...this.branches, result], caseText);
  }
}

function caseText(...list: string[]): string {
  const keywordAt = (index: number): string => (index % 2 === 1 ? "THEN" : index === list.length - 1 ? "ELSE" : "WHEN");
  return `CASE ${list.map((text, index) => `${keywordAt(index)} ${text}`).join(" ")} END`;
}

export function when(condition: Column, result: unknown): Cases {
  return new Cases([columnOf("when", condition), result]);
}
