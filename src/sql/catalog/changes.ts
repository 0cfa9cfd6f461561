import { MillraceError } from "../../support/errors.js";
import { nearName } from "../../support/options.js";
import { show } from "../../support/show.js";
import { formOf, knowingFiles } from "../file-name/column.js";
import { fileRelation } from "../files/read.js";
import { quoteIdentifier } from "../quote.js";
import type { Relation } from "../relation.js";
import { checkViewName } from "../text/namespace.js";
import { queryRelation } from "../text/resolve.js";
import type { StatementContext } from "../text/session.js";
import type { ChangeStatement, CreateView } from "../text/statement.js";
import { checkDistinct } from "./columns.js";
import { createDatabase, createTable } from "./create.js";
import { dropDatabase, dropTable } from "./drop.js";
import { fullName } from "./entries.js";
import { insert, insertRows } from "./insert.js";

async function createView(
  context: StatementContext,
  { name, orReplace, columns, source: given }: CreateView,
): Promise<void> {
  const { query, namespace } = context;
  if (!orReplace && namespace.findView({ name })) {
    throw new MillraceError(`The view ${show(name)} already exists. Write CREATE OR REPLACE TEMP VIEW.`);
  }
  const source = "query" in given ? queryRelation(given.query, namespace) : fileRelation(given);
  const { length } = await query.describe(await query.sqlOf(source));
  let view: Relation = source;
  if (columns) {
    checkDistinct(columns);
    if (columns.length !== length) {
      throw new MillraceError(
        `The view ${show(name)} names ${columns.length} of its query's ${length} columns. Name each once.`,
      );
    }
    const names = columns.map(quoteIdentifier).join(", ");
    view = knowingFiles(
      async (later, withFile) => `SELECT * FROM (${await later.sqlOf(formOf(source, withFile))}\n) AS source(${names})`,
    );
  }
  context.namespace = namespace.withView(checkViewName(name), view);
}

function dropView(context: StatementContext, name: string, ifExists: boolean): void {
  if (!ifExists && !context.namespace.findView({ name })) {
    const near = nearName(name, [...context.namespace.views.keys()]);
    throw new MillraceError(
      `There is no view ${show(name)}. ${near ? `Did you mean "${near}"?` : "For a table, use DROP TABLE."}`,
    );
  }
  context.namespace = context.namespace.withView(name, undefined);
}

export async function applyChange(context: StatementContext, change: ChangeStatement): Promise<void> {
  const { namespace } = context;
  switch (change.kind) {
    case "use":
      await namespace.catalog.database(change.database);
      context.namespace = namespace.using(change.database);
      return;
    case "createDatabase":
      return createDatabase(namespace.catalog, change.database, change.ifNotExists, change.comment);
    case "createTable": {
      const rows = change.query && queryRelation(change.query, namespace);
      await createTable(context, { ...change, rows, ifExists: change.ifNotExists ? "ignore" : "error" });
      return;
    }
    case "createView":
      return createView(context, change);
    case "insert":
      return insert(context, change);
    case "truncate": {
      const table = await namespace.table(change.table);
      if (table.location === undefined) return insertRows(context, table, undefined, "table");
      throw new MillraceError(
        `${fullName(table)} is external, so TRUNCATE leaves it alone. Remove its files yourself.`,
      );
    }
    case "dropDatabase":
      return dropDatabase(context, change.database, change.ifExists, change.cascade);
    case "dropTable":
      if (namespace.findView(change.table)) return dropView(context, change.table.name, true);
      return dropTable(context, change.table, change.ifExists);
    case "dropView":
      return dropView(context, change.name, change.ifExists);
    case "refresh":
      // There is no cached listing to refresh, so only check that the table exists.
      if (!namespace.findView(change.table)) await namespace.table(change.table);
  }
}
