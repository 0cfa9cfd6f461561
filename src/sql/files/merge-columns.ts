// Merges files whose columns have different types. DuckDB picks a common type even if that type cannot hold the values,
// so the values are checked wherever it might not.
import { show } from "../../support/show.js";
import { SqlError } from "../engine/errors.js";
import type { Query } from "../query.js";
import { quoteIdentifier, quoteLiteral } from "../quote.js";
import { type DataType, duckDbTypeOf, type Field, foldCase, type Schema, sparkTypeOf } from "../schema.js";
import { findColumn } from "./columns.js";
import { mapLeaves } from "./leaves.js";

/** Files that have the same columns. */
export interface FileGroup {
  readonly paths: readonly string[];
  readonly sql: string;
}

interface Column extends Field {
  /** DuckDB's type, which tells apart more than `type` does, such as the precisions of timestamps. */
  readonly sqlType: string;
}

/** One column of one group. */
interface Part extends Column {
  readonly group: FileGroup;
}

/** `changed` values convert to something else, and `failed` ones do not convert. */
type Outcome = "kept" | "changed" | "failed";

const INTEGERS = ["tinyint", "smallint", "int", "bigint", "hugeint"];
const WIDER_KINDS: Partial<Record<DataType["kind"], readonly string[]>> = {
  tinyint: [...INTEGERS, "float", "double"],
  smallint: [...INTEGERS.slice(1), "float", "double"],
  int: [...INTEGERS.slice(2), "double"],
  bigint: ["hugeint"],
  float: ["double"],
};

/**
 * Returns `merged`, which is DuckDB's union of the groups by column name, if that keeps every value. Otherwise it
 * returns a better union, or warns. With a `schema`, each group is converted to it directly.
 */
export async function checkedMerge(
  query: Query,
  groups: readonly FileGroup[],
  merged: string,
  schema: Schema | undefined,
): Promise<string> {
  if (groups.length === 1) return merged;
  const columns = await columnsOf(query, merged);
  const parts: Part[] = [];
  for (const group of groups) for (const column of await columnsOf(query, group.sql)) parts.push({ ...column, group });

  const replaced = new Map<string, (part: Part) => string>();
  for (const column of columns) {
    const own = parts.filter(({ name }) => foldCase(name) === foldCase(column.name));
    const declared = schema && findColumn(schema, column.name);
    if ((schema && !declared) || own.every((part) => surelyFits(part, column))) continue;
    const sqlOf = declared
      ? (part: Part) => castOrFail(part, columnOf(declared))
      : await conversionFor(query, own, column);
    if (sqlOf) replaced.set(column.name, sqlOf);
  }
  const isFilteredRightly = parts.every((part) => !roundsConstants(part, findColumn(columns, part.name) as Column));
  if (replaced.size === 0 && isFilteredRightly) return merged;

  const selects = groups.map((group) => {
    const items = columns.map(({ name, sqlType }) => {
      const part = parts.find((each) => each.group === group && foldCase(each.name) === foldCase(name));
      const sql = part && (replaced.get(name)?.(part) ?? `CAST(${quoteIdentifier(name)} AS ${sqlType})`);
      return `${sql ?? "NULL"} AS ${quoteIdentifier(name)}`;
    });
    return `SELECT ${items.join(", ")} FROM (${group.sql})`;
  });
  return selects.join(" UNION ALL ");
}

const columnOf = ({ name, type }: Field): Column => ({ name, type, sqlType: duckDbTypeOf(type) });

async function columnsOf(query: Query, sql: string): Promise<Column[]> {
  const described = await query.rows<{ column_type: string }>(`DESCRIBE ${sql}`);
  return (await query.describe(sql)).map((field, at) => ({ ...field, sqlType: described[at].column_type }));
}

function surelyFits(part: Column, column: Column): boolean {
  const hasNanoseconds = [part, column].some(({ sqlType }) => sqlType.includes("TIMESTAMP_NS"));
  return part.sqlType === column.sqlType || (!hasNanoseconds && narrowedLeaves(part.type, column.type).length === 0);
}

/**
 * DuckDB applies a filter on a merged column to each file in that file's own type, and rounds the filter's constant to
 * fit: `v = 0.5` finds the zeros in a file of integers.
 */
function roundsConstants(part: Column, merged: Column): boolean {
  if (part.sqlType === merged.sqlType) return false;
  const hasOtherUnits = /TIMESTAMP_/.test(part.sqlType + merged.sqlType);
  const leaves = narrowedLeaves(merged.type, part.type);
  return hasOtherUnits || leaves.some(([wide, own]) => own.kind !== "void" && !INTEGERS.includes(wide.kind));
}

/** The pairs of types, at any depth, of which the second may not hold every value of the first. */
function narrowedLeaves(own: DataType, merged: DataType): [DataType, DataType][] {
  if (own.kind === "array" && merged.kind === "array") return narrowedLeaves(own.element, merged.element);
  if (own.kind === "map" && merged.kind === "map") {
    return [...narrowedLeaves(own.key, merged.key), ...narrowedLeaves(own.value, merged.value)];
  }
  if (own.kind === "struct" && merged.kind === "struct") {
    return own.fields.flatMap(({ name, type }) => narrowedLeaves(type, findColumn(merged.fields, name)?.type ?? type));
  }
  const isWider =
    own.kind === "decimal" && merged.kind === "decimal"
      ? merged.scale >= own.scale && merged.precision - merged.scale >= own.precision - own.scale
      : own.kind === merged.kind || own.kind === "void" || WIDER_KINDS[own.kind]?.includes(merged.kind);
  return isWider ? [] : [[own, merged]];
}

/** The SQL for each part of a column, or `undefined` if DuckDB's conversion will do. */
async function conversionFor(
  query: Query,
  parts: readonly Part[],
  merged: Column,
): Promise<((part: Part) => string) | undefined> {
  let column = merged;
  let outcomes = await outcomesOf(query, parts, column);
  // A double holds more integers than a float, and microseconds reach further from 1970 than nanoseconds.
  const roomier = columnOf({ ...merged, type: mapLeaves(merged.type, widenFloat) });
  if (outcomes.some((outcome) => outcome !== "kept") && /FLOAT|TIMESTAMP_NS/.test(merged.sqlType)) {
    column = roomier;
    outcomes = await outcomesOf(query, parts, column);
  }
  for (const [at, part] of parts.entries()) {
    if (outcomes[at] === "changed") query.driver.engine.warn(warningFor(part, column));
  }
  return column === merged && !outcomes.includes("failed") ? undefined : (part) => castOrFail(part, column);
}

const widenFloat = (leaf: DataType): DataType => (leaf.kind === "float" ? { kind: "double" } : leaf);

async function outcomesOf(query: Query, parts: readonly Part[], column: Column): Promise<Outcome[]> {
  const outcomes: Outcome[] = [];
  for (const part of parts) {
    outcomes.push(surelyFits(part, column) ? "kept" : await outcomeOf(query, part, column).catch(asFailure));
  }
  return outcomes;
}

/** Even TRY_CAST throws for a timestamp that nanoseconds cannot reach. */
function asFailure(error: unknown): Outcome {
  if (error instanceof SqlError && error.kind === "Conversion") return "failed";
  throw error;
}

async function outcomeOf(query: Query, part: Part, column: Column): Promise<Outcome> {
  const own = quoteIdentifier(part.name);
  const converted = `TRY_CAST(${own} AS ${column.sqlType})`;
  const [{ failed, changed, count }] = await query.rows<{ failed: boolean; changed: boolean; count: number }>(
    `SELECT bool_or(${converted} IS NULL) AS failed, count(*) AS count, ` +
      `bool_or(TRY_CAST(${converted} AS ${part.sqlType}) IS DISTINCT FROM ${own}) AS changed ` +
      `FROM (${part.group.sql}) WHERE ${own} IS NOT NULL`,
  );
  if (failed) return "failed";
  return changed || (count > 0 && becomesText(part, column)) ? "changed" : "kept";
}

const becomesText = (part: Part, column: Column): boolean =>
  narrowedLeaves(part.type, column.type).some(([, { kind }]) => kind === "string");

function warningFor(part: Part, column: Column): string {
  const effect = becomesText(part, column)
    ? "so its values sort and compare as text. Give a schema, or convert it with TRY_CAST"
    : "which does not hold all of those values exactly. To keep them, read those files separately, " +
      "or give a schema with a type that holds both, such as a DECIMAL or a STRING";
  return `${subjectOf(part)}, but is read as ${typeNameOf(column)} to match the other files, ${effect}.`;
}

/** The error is raised only if the query reads a value that does not convert. */
function castOrFail(part: Part, column: Column): string {
  const own = quoteIdentifier(part.name);
  const converted = `CAST(${own} AS ${column.sqlType})`;
  if (surelyFits(part, column)) return converted;
  const message =
    `${subjectOf(part)}, and has values that do not fit ${typeNameOf(column)}. ` +
    `Read those files separately, or give a schema in which the column is a STRING.`;
  const fails = `${own} IS NOT NULL AND TRY_${converted} IS NULL`;
  return `CASE WHEN ${fails} THEN error(${quoteLiteral(message)}) ELSE ${converted} END`;
}

function subjectOf(part: Part): string {
  const { paths } = part.group;
  const others = paths.length > 1 ? ` and ${paths.length - 1} more like it` : "";
  return `The column ${show(part.name)} is ${typeNameOf(part)} in ${paths[0]}${others}`;
}

const typeNameOf = ({ type, sqlType }: Column): string =>
  sparkTypeOf(type) + (sqlType.includes("TIMESTAMP_NS") ? " (in nanoseconds)" : "");
