import { rmdir } from "node:fs/promises";
import { MillraceError } from "../../support/errors.js";
import type { TableName } from "../text/cursor.js";
import type { StatementContext } from "../text/session.js";
import type { Workspace } from "./catalog.js";
import { DEFAULT_DATABASE, fullName, type Table } from "./entries.js";
import type { FileMove } from "./journal.js";
import { findNestedTable } from "./write-table.js";

/** The moves that drop a table: its catalog entry, and its files if it is a managed table. */
export async function removalOf(
  { query, namespace }: StatementContext,
  workspace: Workspace,
  table: Table,
): Promise<FileMove[]> {
  const { catalog } = namespace;
  const entry = workspace.discard(catalog.entryPath(table.database, table.name));
  if (table.location !== undefined) return [entry];
  const nested = await findNestedTable(catalog, table, [table.directory]);
  if (!nested) return [entry, workspace.discard(table.directory)];
  query.driver.engine.warn(`${table.directory} is kept, since the external table ${fullName(nested)} has files there.`);
  return [entry];
}

export async function dropTable(context: StatementContext, name: TableName, ifExists: boolean): Promise<void> {
  const { namespace } = context;
  const find = (): Promise<Table | undefined> => (ifExists ? namespace.findTable(name) : namespace.table(name));
  if (!(await find())) return;
  await namespace.catalog.change(async (workspace) => {
    const table = await find();
    return table ? removalOf(context, workspace, table) : [];
  });
}

export async function dropDatabase(
  context: StatementContext,
  database: string,
  ifExists: boolean,
  cascade: boolean,
): Promise<void> {
  const { catalog } = context.namespace;
  if (database.toLowerCase() === DEFAULT_DATABASE) {
    throw new MillraceError("The database default cannot be dropped. Drop its tables one by one.");
  }
  if (!(await (ifExists ? catalog.findDatabase(database) : catalog.database(database)))) return;
  await catalog.change(async (workspace) => {
    const tables = await catalog.tablesIn(database);
    if (tables.length > 0 && !cascade) {
      throw new MillraceError(
        `The database ${database} still has tables, such as ${tables[0].name}. Add CASCADE to drop them too.`,
      );
    }
    const moves: FileMove[] = [];
    for (const table of tables) moves.push(...(await removalOf(context, workspace, table)));
    return [
      ...moves,
      ...[catalog.entryPath(database), catalog.databaseEntryPath(database)].map((path) => workspace.discard(path)),
    ];
  });
  // Removes the directory only if it is empty: any remaining files do not belong to the catalog.
  await rmdir(catalog.databaseDirectory(database)).catch(() => undefined);
}
