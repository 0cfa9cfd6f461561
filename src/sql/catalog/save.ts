// `saveAsTable` and `insertInto` of a DataFrame's writer.
import { isDeepStrictEqual } from "node:util";
import { DEFAULT_FORMAT } from "../../formats/registry.js";
import { MillraceError } from "../../support/errors.js";
import { writeSettingsOf } from "../files/options.js";
import type { Relation } from "../relation.js";
import { foldCase } from "../schema.js";
import type { TableName } from "../text/cursor.js";
import type { StatementContext } from "../text/session.js";
import { createTable } from "./create.js";
import { fullName, type Table, type TableDefinition } from "./entries.js";
import { insertRows, rowsByName, rowsByPosition } from "./insert.js";

export interface SaveTableOptions extends Pick<TableDefinition, "options" | "partitionBy" | "location"> {
  readonly mode: "error" | "ignore" | "append" | "overwrite";
  /** By default a new table is Parquet, and an append uses the existing table's format. */
  readonly format: TableDefinition["format"] | undefined;
}

function checkSameLayout(table: Table, { format, partitionBy, location }: SaveTableOptions): void {
  const isRepartitioned = !isDeepStrictEqual(partitionBy.map(foldCase), table.partitionBy.map(foldCase));
  const difference =
    (format !== undefined && format !== table.format && `is stored as ${table.format}`) ||
    (partitionBy.length > 0 && isRepartitioned && `is partitioned by ${table.partitionBy.join(", ") || "nothing"}`) ||
    (location !== undefined && location !== table.directory && `is in ${table.directory}`);
  if (difference)
    throw new MillraceError(`${fullName(table)} ${difference}. To append to it, ask for the same or for nothing.`);
}

/** Appending matches columns by name. Overwriting makes a new table, with the columns of `rows`. */
export async function saveAsTable(
  context: StatementContext,
  name: TableName,
  rows: Relation,
  options: SaveTableOptions,
): Promise<void> {
  const { mode, format = DEFAULT_FORMAT, ...layout } = options;
  const table = { database: name.database ?? context.namespace.database, name: name.name };
  if (mode !== "append" || !(await context.namespace.findTable(table))) {
    // Called only to validate, so that the error for an unknown option lists those that the writer has taken out.
    writeSettingsOf("saveAsTable", format, layout.options, ["mode", "partitionBy", "path", "signal"]);
    const definition = { ...layout, format, columns: [], properties: {} };
    const ifExists = mode === "overwrite" ? "replace" : mode === "error" ? "error" : "ignore";
    // If another process creates the table first, fall through and append the rows to it.
    if ((await createTable(context, { table, definition, rows, ifExists })) || mode !== "append") return;
  }
  const existing = await context.namespace.table(table);
  checkSameLayout(existing, options);
  await insertRows(context, existing, await rowsByName(context.query, existing, rows), "nothing");
}

/** Matches columns by position, as INSERT does. */
export async function insertInto(
  context: StatementContext,
  name: TableName,
  rows: Relation,
  isOverwrite: boolean,
): Promise<void> {
  const table = await context.namespace.table(name);
  await insertRows(context, table, await rowsByPosition(context.query, table, rows), isOverwrite ? "table" : "nothing");
}
