// A table's new files are written to a hidden directory, and then moved in by one atomic catalog change.
import { randomUUID } from "node:crypto";
import { existsSync, readdirSync, statSync } from "node:fs";
import { join, relative } from "node:path";
import { isHiddenName } from "../../storage/globs.js";
import { isRemotePath, joinPath, remoteParent } from "../../storage/paths.js";
import { withoutLinks } from "../../storage/real-path.js";
import { bestEffortRemote, remote } from "../../storage/remote/gateway.js";
import { currentAttempt, type SaveId } from "../../streaming/attempts.js";
import { MillraceError } from "../../support/errors.js";
import { isInside } from "../../support/paths.js";
import type { TableFile } from "../files/listing.js";
import { undoAddedParts } from "../files/part-names.js";
import { PENDING_SUFFIX, writeRelation } from "../files/write.js";
import type { Query } from "../query.js";
import type { Relation } from "../relation.js";
import type { Catalog, Workspace } from "./catalog.js";
import { fullName, type Table } from "./entries.js";
import type { FileMove } from "./journal.js";
import { filesIn, isGlob } from "./read-table.js";

interface StagedWrite {
  readonly files: readonly TableFile[];
  /** For the catalog's entries and managed tables. */
  readonly workspace: Workspace;
  /** Returns the moves that remove these files or directories from the table. */
  remove(paths: readonly string[]): Promise<FileMove[]>;
}

type TableWrite = { readonly table: Table; readonly rows: Relation | undefined; readonly saveId: SaveId | undefined };
type PrepareCommit = (staged: StagedWrite) => Promise<FileMove[] | "cancel">;

/** The paths of a directory's children, except hidden ones. */
export function visiblePathsIn(directory: string): string[] {
  const names = isRemotePath(directory)
    ? (remote.requestSync("list", directory) ?? []).map(({ name }) => name)
    : existsSync(directory)
      ? readdirSync(directory)
      : [];
  return names.flatMap((name) => (isHiddenName(name) ? [] : joinPath(directory, name)));
}

/** Finds a table, other than `owner`, whose directory is inside one of these paths. */
export async function findNestedTable(
  catalog: Catalog,
  owner: Table,
  paths: readonly string[],
): Promise<Table | undefined> {
  const realPaths = paths.map(withoutLinks);
  for (const database of await catalog.databaseNames()) {
    for (const table of await catalog.tablesIn(database)) {
      const directory = withoutLinks(table.directory);
      if (fullName(table) !== fullName(owner) && realPaths.some((path) => isInside(directory, path))) return table;
    }
  }
  return undefined;
}

async function checkRemovable(catalog: Catalog, table: Table, paths: readonly string[]): Promise<void> {
  if (paths.length === 0) return;
  const holds = (path: string): boolean => isInside(withoutLinks(path), withoutLinks(table.directory));
  const nested = await findNestedTable(catalog, table, paths);
  const other = nested ? `the table ${fullName(nested)}` : [catalog.warehouse, process.cwd()].find(holds);
  if (other === undefined) return;
  throw new MillraceError(
    `${fullName(table)} cannot be emptied, since its directory ${table.directory} also holds ${other}. ` +
      `Give it a LOCATION of its own.`,
  );
}

function checkWritable(table: Table): void {
  const isFile = (path: string): boolean | undefined =>
    isRemotePath(path)
      ? remote.requestSync("stat", path)?.isDirectory === false
      : statSync(path, { throwIfNoEntry: false })?.isFile();
  if (!table.location || !(isGlob(table.location) || isFile(table.location))) return;
  throw new MillraceError(
    `${fullName(table)} cannot be written, since its LOCATION ${table.location} is not a directory.`,
  );
}

/** The id by which a replayed batch recognizes its earlier write to a table. Undefined outside a streaming batch. */
export function nextTableSave(catalog: Catalog, table: Pick<Table, "database" | "name">): SaveId | undefined {
  return currentAttempt()?.nextSave(`${catalog.warehouse} ${fullName(table).toLowerCase()}`);
}

async function writePending(query: Query, { table, rows, saveId }: TableWrite, path: string): Promise<TableFile[]> {
  const { format, partitionBy, options } = table;
  const target = { format, path, partitionBy, options, saveId, skipEmpty: true, isPending: true };
  if (rows) await writeRelation(query, rows, target);
  return filesIn(path);
}

const committedName = ({ path }: TableFile): string => path.slice(0, -PENDING_SUFFIX.length);

/**
 * Adds rows, if any, to a table's directory, atomically with the moves that `prepare` returns. `prepare` is called
 * after the rows are on disk and under the warehouse lock, so a query may overwrite a table that it reads. Returns
 * whether anything changed.
 */
export async function writeTable(
  query: Query,
  catalog: Catalog,
  write: TableWrite,
  prepare: PrepareCommit,
): Promise<boolean> {
  const { table } = write;
  checkWritable(table);
  await undoAddedParts(() => filesIn(table.directory), write.saveId);
  if (isRemotePath(table.directory)) return writeRemoteTable(query, catalog, write, prepare);
  return catalog.withWorkspace(table.location ?? catalog.root, async (beside) => {
    const path = beside.newPath();
    const files = await writePending(query, write, path);
    const commitMoves = files.map((file): FileMove => [
      file.path,
      join(table.directory, relative(path, committedName(file))),
    ]);
    const remove = async (paths: readonly string[]): Promise<FileMove[]> => {
      await checkRemovable(catalog, table, paths);
      return paths.map((old) => beside.discard(old));
    };
    return catalog.change(async (workspace) => {
      query.signal.throwIfAborted();
      const first = await prepare({ files, workspace, remove });
      return first === "cancel" ? [] : [...first, ...commitMoves];
    });
  });
}

/** The catalog's journal covers only local renames, so a crash can leave a remote table's write half done. */
async function writeRemoteTable(
  query: Query,
  catalog: Catalog,
  write: TableWrite,
  prepare: PrepareCommit,
): Promise<boolean> {
  const { table } = write;
  const { directory } = table;
  const path = joinPath(directory, `_millrace-${randomUUID()}`);
  try {
    const files = await writePending(query, write, path);
    const commitMoves = files.map((file): [string, string] => [
      file.path,
      directory + committedName(file).slice(path.length),
    ]);
    const toRemove: [string][] = [];
    const remove = async (paths: readonly string[]): Promise<FileMove[]> => {
      await checkRemovable(catalog, table, paths);
      for (const old of paths) toRemove.push([old]);
      return [];
    };
    let isChanged = false;
    await catalog.change(async (workspace) => {
      query.signal.throwIfAborted();
      const moves = await prepare({ files, workspace, remove });
      if (moves === "cancel") return [];
      await remote.requestEach("remove", toRemove);
      const folders = new Set([directory, ...commitMoves.map(([, to]) => remoteParent(to))]);
      await remote.requestEach(
        "makeDirectory",
        [...folders].map((folder) => [folder]),
      );
      await remote.requestEach("move", commitMoves);
      isChanged = true;
      return moves;
    });
    return isChanged;
  } finally {
    await bestEffortRemote.request("remove", path).catch(() => undefined);
  }
}
