// DuckDB reads Parquet itself, from the files that we list.
import { join, sep } from "node:path";
import { findColumn } from "../../../sql/files/columns.js";
import { keysOf, type TableFile } from "../../../sql/files/listing.js";
import { partitionColumnName, type PartitionFolder } from "../../../sql/files/partition-names.js";
import type { Query } from "../../../sql/query.js";
import { quoteIdentifier, quoteLiteral } from "../../../sql/quote.js";
import { type DataType, duckDbTypeOf, type Schema } from "../../../sql/schema.js";
import { unreadable } from "../../../storage/file-error.js";
import { type FileRange, isRemotePath, storageFor } from "../../../storage/index.js";
import { mapConcurrently } from "../../../storage/remote/store.js";
import { download } from "../../../storage/remote/transfer.js";
import { lazy } from "../../../support/lazy.js";
import { PARQUET_MAGIC } from "../index.js";

const ENCRYPTED_MAGIC = "PARE";
/** The magic bytes at each end, plus the length of the footer. */
const MIN_BYTES = 12;
const PLAIN_FOLDER = /^\w+=([^%?\\\n]|%[2-7][\dA-F])+$/;

/** The SQL of each of read_parquet's named arguments. */
type Settings = Readonly<Record<string, string>>;

/** Escapes a path, since DuckDB treats every path as a glob, and a backslash in a glob as a slash. */
function literalGlob(path: string): string {
  if (!/[*?[]/.test(path)) return path;
  const escaped = path.replace(/[*?[]/g, "[$&]");
  return sep === "/" ? escaped.replaceAll("\\", "?") : escaped;
}

export function readParquet(paths: readonly string[], settings: Settings = {}): string {
  const list = `[${paths.map((path) => quoteLiteral(literalGlob(path))).join(", ")}]`;
  const named = Object.entries({ hive_partitioning: "false", ...settings }).map(([name, sql]) => `${name} = ${sql}`);
  return `read_parquet(${[list, ...named].join(", ")})`;
}

function checkIsParquet(range: FileRange): void {
  const { path, end } = range;
  const file = storageFor(path).open(range);
  const markAt = (start: number): string => file.read(start, Math.min(end, start + 4)).toString("latin1");
  try {
    if (end >= MIN_BYTES && markAt(end - 4) === PARQUET_MAGIC) return;
    if (markAt(0) === ENCRYPTED_MAGIC) throw unreadable(path, "it is encrypted Parquet. Decrypt it first");
    if (!PARQUET_MAGIC.startsWith(markAt(0))) {
      throw unreadable(path, "it is not a Parquet file. Leave it out, or read it in its own format");
    }
    throw unreadable(path, "it is cut short, and lacks the footer of a Parquet file. Get a whole copy");
  } finally {
    file.close();
  }
}

/** DuckDB needs an extension to read a remote file, so the file is downloaded, under the same partition directories. */
function onLocalDisk(query: Query, files: readonly TableFile[]): Promise<TableFile[]> {
  const directory = lazy(() => query.scratchDirectory());
  return mapConcurrently([...files.entries()], async ([index, file]) => {
    if (!isRemotePath(file.path)) return file;
    const path = join(directory(), ...file.folders.map(({ name }) => name), `${index}.parquet`);
    await download(file, path, query.signal);
    return { ...file, path };
  });
}

/** The SELECT of the files' columns, merged by name, and of their partitions' values. */
export async function selectParquet(query: Query, listed: readonly TableFile[], partitions: Schema): Promise<string> {
  listed.forEach(checkIsParquet);
  const files = await onLocalDisk(query, listed);
  const paths = files.map(({ path }) => path);
  const whole = `SELECT * FROM ${readParquet(paths, { union_by_name: "true" })}`;
  if (partitions.length === 0) return whole;
  const select = (hidden: readonly string[], values: readonly string[], settings: Settings): string =>
    `SELECT * EXCLUDE (${hidden.join(", ")}), ` +
    `${values.map((value, at) => `${value} AS ${quoteIdentifier(partitionColumnName(at))}`).join(", ")} ` +
    `FROM ${readParquet(paths, { union_by_name: "true", ...settings })}`;

  if (files.every((file) => isPlainlyPartitioned(file, files[0]))) {
    const keys = keysOf(files[0]).map(quoteIdentifier);
    const types = partitions.map(({ type }, at) => `${keys[at]}: ${quoteLiteral(duckDbTypeOf(type))}`);
    return select(keys, keys, { hive_partitioning: "true", hive_types: `{${types.join(", ")}}` });
  }
  // Derive the values from each row's file name. This is slower, but DuckDB still prunes files by a filter on those
  // values, provided that the column is called `filename`.
  const pathColumn = findColumn(await query.describe(whole), "filename") ? "__millrace_path" : "filename";
  const foldersAt = (at: number): PartitionFolder[] => files.map(({ folders }) => folders[at]);
  const values = partitions.map(({ type }, at) => partitionValue(pathColumn, foldersAt(at), type));
  return select([pathColumn], values, { filename: quoteLiteral(pathColumn) });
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
