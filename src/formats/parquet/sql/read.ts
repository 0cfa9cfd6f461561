// DuckDB reads Parquet itself, from the files that we list.
import { join, sep } from "node:path";
import { MAX_PRECISION } from "../../../sql/ddl.js";
import { FILE_COLUMN } from "../../../sql/file-name/column.js";
import { findColumn } from "../../../sql/files/columns.js";
import type { TableScan } from "../../../sql/files/format-hooks.js";
import { keysOf, type TableFile } from "../../../sql/files/listing.js";
import { checkedMerge, type FileGroup } from "../../../sql/files/merge-columns.js";
import { partitionColumnName, type PartitionFolder } from "../../../sql/files/partition-names.js";
import type { Query } from "../../../sql/query.js";
import { quoteIdentifier, quoteLiteral } from "../../../sql/quote.js";
import { type DataType, duckDbTypeOf, type Schema } from "../../../sql/schema.js";
import { isRemotePath } from "../../../storage/index.js";
import { mapConcurrently } from "../../../storage/remote/store.js";
import { download } from "../../../storage/remote/transfer.js";
import { sumOf } from "../../../support/arrays.js";
import { lazy } from "../../../support/lazy.js";
import { show } from "../../../support/show.js";
import { checkIsParquet, fileErrorBehind } from "./failures.js";
import { groupBySchema, wideDecimalsIn } from "./footers.js";
import { readParquet, type Settings } from "./scan-sql.js";

const MANY_FILES = 32;
const MAX_SIZE_RATIO = 2;
const PLAIN_FOLDER = /^\w+=([^%?\\\n]|%[2-7][\dA-F])+$/;

/** DuckDB needs an extension to read a remote file, so the file is downloaded, under the same partition directories. */
function onLocalDisk(query: Query, files: readonly TableFile[]): Promise<TableFile[]> {
  const directory = lazy(() => query.scratchDirectory());
  return mapConcurrently([...files.entries()], async ([index, file]) => {
    if (!isRemotePath(file.path)) return file;
    const path = join(directory(), ...file.folders.map(({ name }) => name), `${index}.parquet`);
    await download(file, path, query.signal);
    return { path, start: file.start, end: file.end, folders: file.folders };
  });
}

/** The SELECT of the files' columns, merged by name, and of their partitions' values. */
export async function selectParquet(scan: TableScan<object>, schema: Schema | undefined): Promise<string> {
  const { query, files: listed } = scan;
  listed.forEach(checkIsParquet);
  const files = await onLocalDisk(query, listed);
  const listedPaths = new Map(files.map(({ path }, at) => [path, listed[at].path]));
  query.explainErrors((error) => fileErrorBehind(query, listedPaths, error));
  for (const { end } of files) query.scannedFileSizes.push(end);
  const alike = await groupBySchema(query, files);
  const merged = await selectFiles(scan, files, alike.length === 1);
  const groups: FileGroup[] = [];
  for (const { files: some } of alike) {
    const paths = some.map(({ path }) => listedPaths.get(path)!);
    groups.push({ paths, sql: alike.length === 1 ? merged : await selectFiles(scan, some, true) });
  }
  let sql = await checkedMerge(query, groups, merged, schema);
  for (const {
    files: [{ path }],
  } of alike.filter(({ hasWideDecimals }) => hasWideDecimals)) {
    sql = await withWideDecimalsChecked(query, sql, path, listedPaths.get(path)!);
  }
  if (!scan.withFile || !listed.some(({ path }) => isRemotePath(path))) return sql;
  // DuckDB knows a remote file only by the path of its download.
  const [local, remote] = [files, listed].map((some) => some.map(({ path }) => quoteLiteral(path)).join(", "));
  return `SELECT * REPLACE ([${remote}][list_position([${local}], ${FILE_COLUMN})] AS ${FILE_COLUMN}) FROM (${sql})`;
}

/** Warns of a column that is rounded, and makes one that would be misread fail the query that uses it. */
async function withWideDecimalsChecked(query: Query, sql: string, path: string, listedPath: string): Promise<string> {
  for (const { name, isMisread } of await wideDecimalsIn(query, path)) {
    const message = (effect: string): string =>
      `The column ${show(name)} of ${listedPath} has decimals of over ${MAX_PRECISION} digits, which ${effect}. ` +
      `Write it again as a narrower decimal, or as text.`;
    const column = quoteIdentifier(name);
    const failing = `CASE WHEN ${column} IS NULL THEN ${column} ELSE error(${quoteLiteral(message("cannot be read"))}) END`;
    if (isMisread) sql = `SELECT * REPLACE (${failing} AS ${column}) FROM (${sql})`;
    else query.driver.engine.warn(message("are rounded to doubles"));
  }
  return sql;
}

/**
 * With `union_by_name`, DuckDB opens every file each time that it binds a statement. Without it, it takes the columns
 * from the first file, and plans joins as if all were of that size.
 */
function isFirstTypical(files: readonly TableFile[]): boolean {
  const share = (files[0].end * files.length) / sumOf(files, ({ end }) => end);
  return share > 1 / MAX_SIZE_RATIO && share < MAX_SIZE_RATIO;
}

async function selectFiles(
  { query, partitions, withFile }: TableScan<object>,
  files: readonly TableFile[],
  areAlike: boolean,
): Promise<string> {
  const merging = { union_by_name: `${!(areAlike && files.length >= MANY_FILES && isFirstTypical(files))}` };
  const paths = files.map(({ path }) => path);
  const naming: Settings = withFile ? { filename: quoteLiteral(FILE_COLUMN) } : {};
  const whole = `SELECT * FROM ${readParquet(paths, { ...merging, ...naming })}`;
  if (partitions.length === 0) return whole;
  const select = (hidden: readonly string[], values: readonly string[], settings: Settings): string =>
    `SELECT *${hidden.length > 0 ? ` EXCLUDE (${hidden.join(", ")})` : ""}, ` +
    `${values.map((value, at) => `${value} AS ${quoteIdentifier(partitionColumnName(at))}`).join(", ")} ` +
    `FROM ${readParquet(paths, { ...merging, ...naming, ...settings })}`;

  if (files.every((file) => isPlainlyPartitioned(file, files[0]))) {
    const keys = keysOf(files[0]).map(quoteIdentifier);
    const types = partitions.map(({ type }, at) => `${keys[at]}: ${quoteLiteral(duckDbTypeOf(type))}`);
    return select(keys, keys, { hive_partitioning: "true", hive_types: `{${types.join(", ")}}` });
  }
  // Derive the values from each row's file name. This is slower, but DuckDB still prunes files by a filter on those
  // values, provided that the column is called `filename`.
  const isTaken = withFile || findColumn(await query.describe(whole), "filename");
  const pathColumn = isTaken ? FILE_COLUMN : "filename";
  const foldersAt = (at: number): PartitionFolder[] => files.map(({ folders }) => folders[at]);
  const values = partitions.map(({ type }, at) => partitionValue(pathColumn, foldersAt(at), type));
  return select(withFile ? [] : [pathColumn], values, { filename: quoteLiteral(pathColumn) });
}

/**
 * Whether DuckDB's `hive_partitioning` reads this path as Spark does. DuckDB also parses directories above the table,
 * reads the text NULL as null, and has other rules for escapes.
 */
function isPlainlyPartitioned({ path, folders }: TableFile, first: TableFile): boolean {
  const isPlain = ({ name, key, value }: PartitionFolder, at: number): boolean =>
    PLAIN_FOLDER.test(name) && key === first.folders[at].key && value?.toUpperCase() !== "NULL";
  return path.split("=").length === folders.length + 1 && folders.every(isPlain);
}

/**
 * Looks up a partition value by its directory's name. A cast would be shorter, but DuckDB prunes no files through a
 * cast.
 */
function partitionValue(pathColumn: string, folders: readonly PartitionFolder[], type: DataType): string {
  const values = new Map(folders.map(({ name, value }) => [name, value === null ? "NULL" : quoteLiteral(value)]));
  const keys = new Set(folders.map(({ name }) => name.split("=")[0].replace(/[^\w\u0080-\uffff]/g, "\\$&")));
  const slash = sep === "/" ? "/" : "\\\\";
  const pattern = `(?s).*${slash}((?:${[...keys].join("|")})=[^${slash}]*)${slash}`;
  const names = [...values.keys()].map(quoteLiteral).join(", ");
  const position = `list_position([${names}], regexp_extract(${pathColumn}, ${quoteLiteral(pattern)}, 1))`;
  return `CAST([${[...values.values()].join(", ")}] AS ${duckDbTypeOf(type)}[])[${position}]`;
}
