import { FILE_FORMATS } from "../../formats/registry.js";
import { MillraceError } from "../../support/errors.js";
import { checkText, nearName } from "../../support/options.js";
import { show } from "../../support/show.js";
import type { Catalog } from "../catalog/catalog.js";
import { DEFAULT_DATABASE, fullName, type Table } from "../catalog/entries.js";
import { tableRelation } from "../catalog/read-table.js";
import { formOf, knowingFiles } from "../file-name/column.js";
import type { Query } from "../query.js";
import type { Relation } from "../relation.js";
import { foldCase } from "../schema.js";
import type { TableName } from "./cursor.js";

export function checkViewName(name: string): string {
  if (!checkText("A view's name", name).includes(".")) return name;
  throw new MillraceError(
    `${show(name)} cannot name a temporary view, which belongs to no database. Leave out the dot.`,
  );
}

/**
 * An immutable snapshot of the temporary views and the current database. A query keeps the one that it was created
 * with.
 */
export class Namespace {
  constructor(
    readonly catalog: Catalog,
    readonly database: string = DEFAULT_DATABASE,
    readonly views: ReadonlyMap<string, Relation> = new Map(),
  ) {}

  using(database: string): Namespace {
    return new Namespace(this.catalog, database.toLowerCase(), this.views);
  }

  /** With no relation, the view is dropped. */
  withView(name: string, relation: Relation | undefined): Namespace {
    const views = new Map(this.views);
    if (relation) views.set(foldCase(name), relation);
    else views.delete(foldCase(name));
    return new Namespace(this.catalog, this.database, views);
  }

  findView({ database, name }: TableName): Relation | undefined {
    return database === undefined ? this.views.get(foldCase(name)) : undefined;
  }

  findTable({ database = this.database, name }: TableName): Promise<Table | undefined> {
    return this.catalog.findTable(database, name);
  }

  /** A view hides a table of the same name, as in Spark. */
  relation(name: TableName): Relation {
    return this.findView(name) ?? knowingFiles((query, withFile) => this.sqlOfTable(query, name, withFile));
  }

  async table(name: TableName): Promise<Table> {
    if (this.findView(name)) {
      throw new MillraceError(
        `${show(name.name)} is a temporary view, but this needs a table. Name one as database.table.`,
      );
    }
    const table = await this.findTable(name);
    if (table) return table;
    const database = name.database ?? this.database;
    const isFileName = FILE_FORMATS.some(({ extensions }) => extensions.includes(name.name.toLowerCase()));
    if (!isFileName) await this.catalog.database(database);
    const written = name.database === undefined ? name.name : `${name.database}.${name.name}`;
    throw new MillraceError(`There is no table or view ${show(written)}. ${await this.cureFor(name, written)}`);
  }

  private async sqlOfTable(query: Query, name: TableName, withFile: boolean): Promise<string> {
    // `toSql` lists the files before its first await. Its promise is wrapped in an array, so that the lock is released
    // after that.
    const [sql] = await this.catalog.betweenChanges(async () => {
      const reading = formOf(tableRelation(query, await this.table(name)), withFile).toSql(query);
      reading.catch(() => undefined);
      return [reading];
    });
    return sql;
  }

  private async cureFor({ database = this.database, name }: TableName, written: string): Promise<string> {
    const { catalog } = this;
    for (const other of await catalog.databaseNames()) {
      const table = await catalog.findTable(other, name);
      if (table) return `Did you mean "${fullName(table)}"?`;
    }
    const isKnown = (await catalog.findDatabase(database)) !== undefined;
    if (!isKnown || /[./\\]/.test(name)) return `To read a file, put its path in single quotes: '${written}'.`;
    const near = nearName(name, [...this.views.keys(), ...(await catalog.tableNames(database))]);
    if (near) return `Did you mean "${near}"?`;
    const others = `SHOW TABLES lists those of ${database}, in ${catalog.warehouse}.`;
    return this.views.has("batch") ? `A stream's records are in the view "batch". ${others}` : others;
  }
}
