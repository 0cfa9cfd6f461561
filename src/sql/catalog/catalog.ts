import { randomUUID } from "node:crypto";
import { readdir } from "node:fs/promises";
import { join, resolve } from "node:path";
import { systemReason } from "../../storage/file-error.js";
import { isRemotePath, stageDirectory, type StagedDirectory } from "../../storage/index.js";
import { errorCode, MillraceError } from "../../support/errors.js";
import { nearName } from "../../support/options.js";
import { show } from "../../support/show.js";
import {
  type DatabaseEntry,
  DEFAULT_DATABASE,
  entryText,
  isStorableName,
  isTableEntry,
  readEntry,
  storableName,
  type Table,
  type TableDefinition,
} from "./entries.js";
import { CATALOG_FOLDER, CatalogJournal, type FileMove, storedPath, writeDurably } from "./journal.js";

/** A hidden directory for files that a change will move into place, and for the files that it removes. */
export class Workspace {
  constructor(private readonly staged: StagedDirectory) {}

  newPath(): string {
    return join(this.staged.stagingPath, randomUUID());
  }

  discard(path: string): FileMove {
    return [path, this.newPath()];
  }

  async store(path: string, entry: object): Promise<FileMove> {
    const written = this.newPath();
    await writeDurably(written, entryText(entry));
    return [written, path];
  }
}

/**
 * The databases and tables of a warehouse. It caches nothing, so it always sees what other processes have done.
 *
 *     _millrace-catalog/work.json       the database `work`
 *     _millrace-catalog/work/kjv.json   its table `kjv`
 *     work.db/kjv/                      that table's files, unless it is external
 */
export class Catalog {
  readonly root: string;
  private readonly journal: CatalogJournal;

  constructor(readonly warehouse: string) {
    this.root = join(warehouse, CATALOG_FOLDER);
    this.journal = new CatalogJournal(warehouse);
  }

  databaseDirectory(database: string): string {
    const name = storableName("database", database);
    return name === DEFAULT_DATABASE ? this.warehouse : join(this.warehouse, `${name}.db`);
  }

  /** The directory of a database's table entries, or with `table`, the path of that table's entry. */
  entryPath(database: string, table?: string): string {
    const folder = join(this.root, storableName("database", database));
    return table === undefined ? folder : join(folder, `${storableName("table", table)}.json`);
  }

  databaseEntryPath(database: string): string {
    return `${this.entryPath(database)}.json`;
  }

  async databaseNames(): Promise<string[]> {
    return [...new Set([DEFAULT_DATABASE, ...(await this.namesIn(this.root))])].sort();
  }

  async findDatabase(database: string): Promise<DatabaseEntry | undefined> {
    if (database.toLowerCase() === DEFAULT_DATABASE) return {};
    await this.journal.settle();
    return isStorableName(database) ? readEntry(this.databaseEntryPath(database), () => true) : undefined;
  }

  async database(database: string): Promise<DatabaseEntry> {
    const entry = await this.findDatabase(database);
    if (entry) return entry;
    const near = nearName(database, await this.databaseNames());
    const cure = near ? `Did you mean "${near}"?` : "Make it with CREATE DATABASE, or name another warehouse.";
    throw new MillraceError(`There is no database ${show(database)} in ${this.warehouse}. ${cure}`);
  }

  tableNames(database: string): Promise<string[]> {
    return this.namesIn(this.entryPath(database));
  }

  async findTable(database: string, name: string): Promise<Table | undefined> {
    if (!isStorableName(database) || !isStorableName(name)) return undefined;
    await this.journal.settle();
    const entry = await readEntry<TableDefinition>(this.entryPath(database, name), isTableEntry);
    return entry && this.tableOf(database, name, entry);
  }

  async tablesIn(database: string): Promise<Table[]> {
    const tables: (Table | undefined)[] = [];
    for (const name of await this.tableNames(database)) tables.push(await this.findTable(database, name));
    return tables.filter((table) => table !== undefined);
  }

  /** Resolves a definition into a table, with its absolute directory. */
  tableOf(database: string, name: string, definition: TableDefinition): Table {
    const names = { database: storableName("database", database), name: storableName("table", name) };
    const { location: given } = definition;
    const location = given === undefined || isRemotePath(given) ? given : resolve(this.warehouse, given);
    return {
      ...definition,
      ...names,
      location,
      directory: location ?? join(this.databaseDirectory(database), names.name),
    };
  }

  entryOf({ format, options, columns, partitionBy, location, comment, properties }: Table): TableDefinition {
    const stored = location === undefined || isRemotePath(location) ? location : storedPath(this.warehouse, location);
    return { format, options, columns, partitionBy, location: stored, comment, properties };
  }

  /**
   * Runs a brief read, such as listing a table's files, under the warehouse lock, so that it never sees half of a
   * change.
   */
  betweenChanges<Result>(read: () => Promise<Result>): Promise<Result> {
    return this.journal.locked(read);
  }

  /**
   * Runs `work` with a workspace on the file system of `directory`. Also removes the workspaces of dead processes
   * there.
   */
  async withWorkspace<Result>(directory: string, work: (workspace: Workspace) => Promise<Result>): Promise<Result> {
    // Taking the lock first finishes any pending change, which may still need files in a dead process's workspace.
    const staged = await this.journal.locked(() => stageDirectory(join(directory, "_millrace-change")));
    try {
      return await work(new Workspace(staged));
    } finally {
      // Throws if a change could be neither finished nor rolled back, which keeps the files that its recovery needs.
      await this.journal.settle();
      await staged.abort();
    }
  }

  /** Runs `plan` under the warehouse lock and commits its moves atomically. Returns whether there were any. */
  async change(plan: (workspace: Workspace) => Promise<readonly FileMove[]>): Promise<boolean> {
    try {
      return await this.withWorkspace(this.root, (workspace) =>
        this.journal.locked(async () => {
          const moves = await plan(workspace);
          if (moves.length > 0) await this.journal.commit(moves);
          return moves.length > 0;
        }),
      );
    } catch (cause) {
      if (errorCode(cause) === undefined) throw cause;
      const path = (cause as { path?: string }).path ?? this.warehouse;
      throw new MillraceError(`Cannot change ${path}: ${systemReason(cause)}. Mend that, and try again.`, { cause });
    }
  }

  private async namesIn(folder: string): Promise<string[]> {
    await this.journal.settle();
    const files = await readdir(folder).catch((error: unknown) => {
      if (errorCode(error) === "ENOENT") return [];
      throw new MillraceError(`Cannot read the catalog's ${folder}: ${systemReason(error)}. Check the warehouse.`);
    });
    return files.flatMap((file) => /^(\w+)\.json$/.exec(file)?.[1] ?? []).sort();
  }
}
