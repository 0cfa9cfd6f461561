import { dirname } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { reportRepeatedSave } from "../../streaming/attempts.js";
import { MillraceError } from "../../support/errors.js";
import { castOf } from "../cast.js";
import type { TableFile } from "../files/listing.js";
import { earlierParts } from "../files/part-names.js";
import { leafParser } from "../files/value-parsers.js";
import type { Query } from "../query.js";
import { quoteIdentifier } from "../quote.js";
import type { Relation } from "../relation.js";
import { type DataType, parseType } from "../schema.js";
import { queryRelation, resolveQuery } from "../text/resolve.js";
import type { StatementContext } from "../text/session.js";
import type { Insert, PartitionValue } from "../text/statement.js";
import { checkDistinct, columnNamed, namesOf, partitionColumnsOf } from "./columns.js";
import { type ColumnEntry, fullName, type Table } from "./entries.js";
import { checkLocation, filesIn, partitionFilesOf } from "./read-table.js";
import { filterCastableRows, hasDrifted, matchByName } from "./schema-drift.js";
import { nextTableSave, visiblePathsIn, writeTable } from "./write-table.js";

/** The static partition values of a PARTITION clause, as text. */
type StaticPartitionValues = ReadonlyMap<ColumnEntry, string | null>;

/** What an insert replaces: nothing, the whole table, or the partitions that it names or has rows for. */
type OverwriteScope = "nothing" | "table" | StaticPartitionValues;

const castTo = (query: Query, sql: string, from: DataType, { type }: ColumnEntry): Promise<string> =>
  castOf(query, sql, from, parseType(type));

/**
 * Casts rows to the table's columns. The columns of `source` map to `targets` by position, and the others get their
 * `fixed` value or null.
 */
export async function rowsByPosition(
  query: Query,
  table: Table,
  source: Relation,
  targets: readonly ColumnEntry[] = table.columns,
  fixed: StaticPartitionValues = new Map(),
): Promise<Relation> {
  const sql = await filterCastableRows(query, table, await query.sqlOf(source), targets);
  const schema = await query.describe(sql);
  const { length } = schema;
  if (length !== targets.length) {
    throw new MillraceError(
      `The rows for ${fullName(table)} have ${length} ${length === 1 ? "column" : "columns"}, but must have ` +
        `${targets.length}: ${namesOf(targets).join(", ")}.`,
    );
  }
  const selected = await Promise.all(
    table.columns.map(async (column) => {
      const name = quoteIdentifier(column.name);
      const from = schema[targets.indexOf(column)]?.type;
      const value = from ? `source.${name}` : query.bind(fixed.get(column));
      return `${await castTo(query, value, from ?? { kind: fixed.has(column) ? "string" : "void" }, column)} AS ${name}`;
    }),
  );
  const select = `SELECT ${selected.join(", ")} FROM (${sql}\n) AS source(${namesOf(targets).map(quoteIdentifier).join(", ")})`;
  return { toSql: async () => select, partitionCount: source.partitionCount };
}

export async function rowsByName(query: Query, table: Table, source: Relation): Promise<Relation> {
  const sql = await query.sqlOf(source);
  const names = namesOf(await query.describe(sql));
  if (hasDrifted(names, table.columns)) {
    const matched = await matchByName(query, table, sql, table.columns);
    return rowsByPosition(query, table, { toSql: async () => matched, partitionCount: source.partitionCount });
  }
  const targets = names.map((name) => columnNamed(table.columns, name, `a column of ${fullName(table)}`));
  const missing = table.columns.find((column) => !targets.includes(column));
  if (missing)
    throw new MillraceError(`The rows lack ${missing.name}, which is a column of ${fullName(table)}. Add it.`);
  return rowsByPosition(query, table, source, targets);
}

/**
 * The partition directories that an overwrite replaces: those that get new files, or that the PARTITION clause names in
 * full.
 */
function replacedPartitions(table: Table, fixed: StaticPartitionValues, newFiles: readonly TableFile[]): string[] {
  const columns = partitionColumnsOf(table);
  // Compare parsed values, because other programs may write the partition of the number 1 as `month=01`.
  const parsers = columns.map(({ type }) => leafParser(parseType(type)));
  const plain = (text: string | null | undefined, index: number): string | null =>
    text ? String(parsers[index](text) ?? text) : null;
  const keyOf = (values: (string | null | undefined)[]): string => JSON.stringify(values.map(plain));
  const keyOfFile = ({ folders }: TableFile): string => keyOf(folders.map(({ value }) => value));
  const keys = new Set(newFiles.map(keyOfFile));
  if (fixed.size === columns.length) keys.add(keyOf(columns.map((column) => fixed.get(column))));
  const replaced = partitionFilesOf(table).filter((file) => keys.has(keyOfFile(file)));
  return [...new Set(replaced.map(({ path }) => dirname(path)))];
}

export async function insertRows(
  context: StatementContext,
  table: Table,
  rows: Relation | undefined,
  replaced: OverwriteScope,
): Promise<void> {
  const { catalog } = context.namespace;
  checkLocation(table);
  const saveId = nextTableSave(catalog, table);
  await writeTable(context.query, catalog, { table, rows, saveId }, async ({ files, remove }) => {
    if (!isDeepStrictEqual(await catalog.findTable(table.database, table.name), table)) {
      throw new MillraceError(
        `${fullName(table)} was dropped or replaced while its rows were written. None was added.`,
      );
    }
    if (replaced === "table") return remove(visiblePathsIn(table.directory));
    if (replaced !== "nothing") return remove(replacedPartitions(table, replaced, files));
    if (!saveId?.isRepeat || files.length === 0) return [];
    const earlier = earlierParts(filesIn(table.directory), files[0].path);
    if (!earlier.areAll) return remove(earlier.paths);
    reportRepeatedSave(context.query.driver.engine, fullName(table), saveId);
    return "cancel";
  });
}

async function staticPartitionValuesOf(
  context: StatementContext,
  table: Table,
  partition: readonly PartitionValue[],
): Promise<StaticPartitionValues> {
  const fixed = new Map<ColumnEntry, string | null>();
  for (const { column: name, value } of partition) {
    const column = columnNamed(partitionColumnsOf(table), name, `a partition column of ${fullName(table)}`);
    if (!value) continue;
    const select = await resolveQuery(
      context.query,
      [{ ...value[0], kind: "word", text: "SELECT" }, ...value],
      context.namespace,
    );
    const [{ type }] = await context.query.describe(select);
    const [{ text }] = await context.query.rows<{ text: string | null }>(
      `SELECT ${await castTo(context.query, "given", type, column)}::VARCHAR AS text FROM (${select}) AS source(given)`,
    );
    fixed.set(column, text);
  }
  return fixed;
}

export async function insert(
  context: StatementContext,
  { partition = [], columns, ...statement }: Insert,
): Promise<void> {
  const table = await context.namespace.table(statement.table);
  checkDistinct(partition.map(({ column }) => column));
  const fixed = await staticPartitionValuesOf(context, table, partition);
  const targets =
    columns?.map((name) => columnNamed(table.columns, name, `a column of ${fullName(table)}`)) ??
    table.columns.filter((column) => !fixed.has(column));
  checkDistinct(namesOf([...targets, ...fixed.keys()]));
  const rows = await rowsByPosition(
    context.query,
    table,
    queryRelation(statement.query, context.namespace),
    targets,
    fixed,
  );
  await insertRows(context, table, rows, !statement.isOverwrite ? "nothing" : partition.length > 0 ? fixed : "table");
}
