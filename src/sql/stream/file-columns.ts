// What a row of a directory stream takes from its file: the values of its `key=value` folders, and its path. They are
// added to the row as text, by a worker or by DuckDB's reader, and the view `batch` makes columns of them.
import { show } from "../../support/show.js";
import { type FileTag, MARK } from "../../task/file-tags.js";
import { FILE_COLUMN, knowingFiles, unknownFileError } from "../file-name/column.js";
import { castAs, findColumn, textColumns } from "../files/columns.js";
import { inferPartitionType } from "../files/partition-columns.js";
import { foldersIn, NULL_PARTITION, partitionColumnName } from "../files/partition-names.js";
import { leafParser } from "../files/value-parsers.js";
import { quoteIdentifier } from "../quote.js";
import type { Relation } from "../relation.js";
import { type DataType, duckDbTypeOf, type Field, foldCase, type Schema, sparkTypeOf } from "../schema.js";
import { areCompatible } from "./value-types.js";

export interface FolderColumn extends Field {
  /** A schema has the column. The folder then fills it only for a record that has no value of its own. */
  readonly isDeclared?: true;
}

/** Plain data, so that it can be sent to workers. */
export interface FileColumns {
  readonly folders: readonly FolderColumn[];
  /** Whether the query calls `input_file_name()`. */
  readonly hasPath: boolean;
}

export const NO_FILE_COLUMNS: FileColumns = { folders: [], hasPath: false };

/** The columns of text that follow a record's own. */
export function textColumnsOf({ folders, hasPath }: FileColumns): Schema {
  return textColumns([...folders.map((_, at) => partitionColumnName(at)), ...(hasPath ? [FILE_COLUMN] : [])]);
}

export interface FileValues {
  /** For `textColumnsOf`. A folder's is null if the file is in no such folder, or if its value does not fit. */
  readonly texts: readonly (string | null)[];
  readonly misfits: readonly { readonly column: FolderColumn; readonly reason: string }[];
}

/** As a number, 007 would lose its zeros. Two digits are how months, days and hours are written, and are numbers. */
const CODE = /^-?0\d\d+(?:\.|$)|^-?0\d\./;

/** With `known`, the type must also hold the values that gave that one. */
export function folderTypeOf(values: readonly string[], known: DataType | undefined): DataType {
  return values.some((value) => CODE.test(value)) ? { kind: "string" } : inferPartitionType(values, known);
}

function holds({ type, isDeclared }: FolderColumn, value: string): boolean {
  return isDeclared ? leafParser(type)(value) !== undefined : folderTypeOf([value], type).kind === type.kind;
}

/** A record has no tag if a window has kept it from before its query needed one. */
export function fileValuesOf({ folders, hasPath }: FileColumns, tag: FileTag | undefined): FileValues {
  const found = foldersIn(tag?.name ?? "");
  const misfits: FileValues["misfits"][number][] = [];
  const texts = folders.map((column) => {
    const folder = found.findLast(({ key }) => foldCase(key) === foldCase(column.name));
    if (!folder) return null;
    if (folder.value === null || holds(column, folder.value)) return folder.value ?? NULL_PARTITION;
    const cure = column.isDeclared ? "Change the schema" : "Have the query allow for text, as with TRY_CAST";
    const reason = `its folder ${show(folder.name)} does not fit ${sparkTypeOf(column.type)}. ${cure}`;
    misfits.push({ column, reason });
    return null;
  });
  return { texts: hasPath ? [...texts, tag?.[MARK] ?? null] : texts, misfits };
}

function itemOf(folder: FolderColumn, at: number, field: Field | undefined): string {
  const text = partitionColumnName(at);
  const value = `nullif(${text}, '${NULL_PARTITION}')`;
  if (!field || field.type.kind === "void") return castAs(value, { ...folder, name: field?.name ?? folder.name });
  const own = quoteIdentifier(field.name);
  const typed = folder.type.kind === "void" ? "NULL" : `CAST(${value} AS ${duckDbTypeOf(folder.type)})`;
  if (folder.isDeclared) return `coalesce(${own}, ${typed}) AS ${own}`;
  const agree = folder.type.kind === "void" || areCompatible(field.type, folder.type);
  return `CASE WHEN ${text} IS NULL THEN ${agree ? `${own} ELSE ${typed}` : `CAST(${own} AS VARCHAR) ELSE ${value}`} END AS ${own}`;
}

/** The view `batch`, over rows that have the columns `own` and then `textColumnsOf(files)`. */
export function batchView(rows: Relation, own: Schema, files: FileColumns, label: string): Relation {
  const { folders, hasPath } = files;
  const view = knowingFiles(async (query, withFile) => {
    if (withFile && !hasPath) throw unknownFileError(`${label}: input_file_name()`);
    const sql = await query.sqlOf(rows);
    if (folders.length === 0 && !hasPath) return sql;
    const items = own.map((field) => {
      const at = folders.findIndex(({ name }) => foldCase(name) === foldCase(field.name));
      return at < 0 ? quoteIdentifier(field.name) : itemOf(folders[at], at, field);
    });
    const added = folders.flatMap((folder, at) => (findColumn(own, folder.name) ? [] : itemOf(folder, at, undefined)));
    return `SELECT ${[...items, ...added, ...(withFile ? [FILE_COLUMN] : [])].join(", ")} FROM (${sql})`;
  });
  return { ...view, scope: rows.scope, isBatch: true };
}
