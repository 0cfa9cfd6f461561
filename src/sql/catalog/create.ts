import { mkdir } from "node:fs/promises";
import { formatNamed } from "../../formats/registry.js";
import { existsNow, isRemotePath } from "../../storage/index.js";
import { remote } from "../../storage/remote/gateway.js";
import { isFirstRedoneSave, isOwnSave, reportRepeatedSave } from "../../streaming/attempts.js";
import { MillraceError } from "../../support/errors.js";
import { keysOf } from "../files/listing.js";
import { fileRelation } from "../files/read.js";
import type { Relation } from "../relation.js";
import type { TableName } from "../text/cursor.js";
import type { StatementContext } from "../text/session.js";
import type { Catalog } from "./catalog.js";
import { columnsOf, withColumns } from "./columns.js";
import { fullName, storableName, type Table, type TableDefinition } from "./entries.js";
import { removalOf } from "./drop.js";
import { rowsByName } from "./insert.js";
import { filesIn, isGlob, tableRelation } from "./read-table.js";
import { nextTableSave, visiblePathsIn, writeTable } from "./write-table.js";

/** The table property that identifies the streaming batch that created the table, so that a replay can recognize it. */
const CREATED_BY_PROPERTY = "millrace.madeBy";

export interface CreateTableRequest {
  readonly table: TableName;
  /** Its columns may be empty if they can be inferred from `rows` or from existing files. */
  readonly definition: TableDefinition;
  readonly rows: Relation | undefined;
  readonly ifExists: "error" | "ignore" | "replace";
}

export async function createDatabase(
  catalog: Catalog,
  name: string,
  ifNotExists: boolean,
  comment?: string,
): Promise<void> {
  const database = storableName("database", name);
  async function isNeeded(): Promise<boolean> {
    if (!(await catalog.findDatabase(database))) return true;
    if (ifNotExists) return false;
    throw new MillraceError(`The database ${database} already exists. Add IF NOT EXISTS, or choose another name.`);
  }
  if (!(await isNeeded())) return;
  await catalog.change(async (workspace) =>
    (await isNeeded()) ? [await workspace.store(catalog.databaseEntryPath(database), { comment })] : [],
  );
}

async function completeDefinition(
  { query }: StatementContext,
  { table, definition, rows }: CreateTableRequest,
): Promise<TableDefinition> {
  const columnsIn = async (relation: Relation): Promise<Table["columns"]> =>
    columnsOf(await query.describe(await query.sqlOf(relation)));
  if (rows) return withColumns(definition, await columnsIn(rows));
  if (definition.columns.length > 0) return withColumns(definition, definition.columns);
  const { format, options, location } = definition;
  const [file] = location === undefined || formatNamed(format).dataFrame.needsSchema ? [] : filesIn(location);
  if (!file) {
    throw new MillraceError(
      `The table ${table.name} has no columns. List them, add AS and a query, or give the LOCATION of files that name them.`,
    );
  }
  const partitionBy = definition.partitionBy.length > 0 ? definition.partitionBy : keysOf(file);
  const files = fileRelation({ format, paths: [location!], options });
  await query.sqlOf(files);
  await query.alternatives.useDeclarableTypes();
  const columns = await columnsIn(files);
  for (const { name, type } of formatNamed(format).binary
    ? []
    : columns.filter(({ type }) => type.includes("decimal("))) {
    query.driver.engine.warn(
      `The table ${table.name} takes the type ${type} for ${name} from the files in ${location}, so a longer fraction in a later file ` +
        `will be rounded. To avoid that, list the table's columns, with more digits after the point.`,
    );
  }
  return withColumns({ ...definition, partitionBy }, columns);
}

/** Existing files would become the table's rows, and would be deleted when a managed table is dropped. */
function checkEmpty(table: Table): void {
  if (visiblePathsIn(table.directory).length === 0) return;
  throw new MillraceError(
    `${fullName(table)} cannot be made in ${table.directory}, which already has files. Move them away, choose ` +
      `another name, or make a table of them with LOCATION and no query.`,
  );
}

/** Returns whether the table was created. */
export async function createTable(context: StatementContext, request: CreateTableRequest): Promise<boolean> {
  const { query, namespace } = context;
  const { catalog } = namespace;
  const { database = namespace.database, name } = request.table;
  const entryPath = catalog.entryPath(database, name);
  const saveId = request.rows && nextTableSave(catalog, { database, name });

  /** Called once to fail early, and again under the lock. */
  async function findOld(): Promise<Table | "ignore" | "repeat" | undefined> {
    await catalog.database(database);
    const old = await catalog.findTable(database, name);
    if (!old || request.ifExists === "replace") return old;
    if (isOwnSave(saveId, old.properties[CREATED_BY_PROPERTY])) return isFirstRedoneSave(saveId) ? old : "repeat";
    if (request.ifExists === "ignore") return "ignore";
    throw new MillraceError(
      `The table ${fullName(old)} already exists. Drop it, add IF NOT EXISTS, or save with the mode "append" or "overwrite".`,
    );
  }

  if ((await findOld()) === "ignore") return false;
  const definition = await completeDefinition(context, request);
  const properties = saveId ? { ...definition.properties, [CREATED_BY_PROPERTY]: saveId.mark } : definition.properties;
  const table = catalog.tableOf(database, name, { ...definition, properties });
  // Called only to validate: it throws for options that the format does not support.
  tableRelation(query, { ...table, location: undefined });
  const rows = request.rows && (await rowsByName(query, table, request.rows));
  const { location } = table;
  if (location !== undefined && !rows) {
    return catalog.change(async (workspace) => {
      if (await findOld()) return [];
      if (!existsNow(location) && !isGlob(location)) {
        await (isRemotePath(location)
          ? remote.request("makeDirectory", location)
          : mkdir(location, { recursive: true }));
        query.driver.engine.warn(`${location} did not exist, so ${fullName(table)} starts as an empty directory.`);
      }
      return [await workspace.store(entryPath, catalog.entryOf(table))];
    });
  }

  return writeTable(query, catalog, { table, rows, saveId }, async ({ workspace, remove }) => {
    const old = await findOld();
    if (old === "repeat") reportRepeatedSave(query.driver.engine, fullName(table), saveId!);
    if (old === "ignore" || old === "repeat") return "cancel";
    const isInPlace = old !== undefined && old.directory === table.directory;
    // A managed table may not take over an external table's files.
    const isCleared = location === undefined ? isInPlace && old.location === undefined : request.ifExists === "replace";
    if (!isCleared) checkEmpty(table);
    return [
      ...(isCleared ? await remove(visiblePathsIn(table.directory)) : []),
      ...(isInPlace ? [workspace.discard(entryPath)] : old ? await removalOf(context, workspace, old) : []),
      await workspace.store(entryPath, catalog.entryOf(table)),
    ];
  });
}
