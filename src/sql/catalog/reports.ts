// SHOW, DESCRIBE and EXPLAIN, with Spark's columns.
import { formatNamed } from "../../formats/registry.js";
import { MillraceError } from "../../support/errors.js";
import { folderPath } from "../files/partition-names.js";
import type { Query } from "../query.js";
import { quoteIdentifier } from "../quote.js";
import type { Relation } from "../relation.js";
import type { TableName } from "../text/cursor.js";
import { queryRelation } from "../text/resolve.js";
import type { StatementContext } from "../text/session.js";
import type { ReportStatement } from "../text/statement.js";
import { columnsOf, partitionColumnsOf } from "./columns.js";
import { type ColumnEntry, fullName, type Table } from "./entries.js";
import { checkLocation, partitionFilesOf } from "./read-table.js";

type Cells = readonly (string | boolean | undefined)[];

const DESCRIPTION = ["col_name", "data_type", "comment"];

function resultOf(names: readonly string[], rows: readonly Cells[]): Relation {
  const columnOf = (query: Query, name: string, index: number): string => {
    const list = query.bind(rows.map((row) => row[index]));
    return `unnest(${list}::${name === "isTemporary" ? "BOOLEAN" : "VARCHAR"}[]) AS ${quoteIdentifier(name)}`;
  };
  return { toSql: async (query) => `SELECT ${names.map((name, index) => columnOf(query, name, index)).join(", ")}` };
}

/** The result of a command. In Spark it has no columns, but DuckDB needs at least one. */
export const NO_RESULT = resultOf(["result"], []);

/**
 * In Hive's patterns, `*` matches any text and `|` separates alternatives. `%` means `*`, since no name contains it.
 */
function matching(names: Iterable<string>, pattern = "*"): string[] {
  const choices = pattern.split("|").map((choice) => choice.trim().replace(/[\\^$.+?()[\]{}]/g, "\\$&"));
  const expression = new RegExp(`^(?:${choices.join("|").replace(/[*%]+/g, ".*")})$`, "i");
  return [...names].filter((name) => expression.test(name)).sort();
}

const columnCells = ({ name, type, comment }: ColumnEntry): Cells => [name, type, comment];

function detailsOf(table: Table): Cells[] {
  const listOf = (pairs: object): string | undefined => {
    const texts = Object.entries(pairs).map(([key, value]) => `${key}=${String(value)}`);
    return texts.length > 0 ? `[${texts.join(", ")}]` : undefined;
  };
  const details = {
    Database: table.database,
    Table: table.name,
    Type: table.location === undefined ? "MANAGED" : "EXTERNAL",
    Provider: formatNamed(table.format).dataFrame.isHiveSerde ? "hive" : table.format,
    Comment: table.comment,
    "Table Properties": listOf(table.properties),
    Location: table.directory,
    "Storage Properties": listOf(table.options),
  };
  const rows = Object.entries(details).flatMap(([name, value]) => (value === undefined ? [] : [[name, value, ""]]));
  return [["", "", ""], ["# Detailed Table Information", "", ""], ...rows];
}

async function columnsOfQuery(query: Query, relation: Relation): Promise<ColumnEntry[]> {
  return columnsOf(await query.describe(await query.sqlOf(relation)));
}

async function describeTable(
  { query, namespace }: StatementContext,
  name: TableName,
  isExtended: boolean,
): Promise<Cells[]> {
  const view = namespace.findView(name);
  if (view) return (await columnsOfQuery(query, view)).map(columnCells);
  const table = await namespace.table(name);
  const partitions = partitionColumnsOf(table).map(columnCells);
  const heading = [
    ["# Partition Information", "", ""],
    ["# col_name", "data_type", "comment"],
  ];
  return [
    ...table.columns.map(columnCells),
    ...(partitions.length > 0 ? [...heading, ...partitions] : []),
    ...(isExtended ? detailsOf(table) : []),
  ];
}

function partitionsOf(table: Table): string[] {
  if (table.partitionBy.length === 0)
    throw new MillraceError(`${fullName(table)} is not partitioned, so it has no partitions to show.`);
  checkLocation(table);
  const paths = partitionFilesOf(table).map(({ folders }) =>
    folderPath(
      table.partitionBy,
      folders.map(({ value }) => value),
    ),
  );
  return [...new Set(paths)].sort();
}

const listResult = (name: string, values: readonly string[]): Relation =>
  resultOf(
    [name],
    values.map((value) => [value]),
  );

export async function reportOn(context: StatementContext, report: ReportStatement): Promise<Relation> {
  const { query, namespace } = context;
  const { catalog } = namespace;
  switch (report.kind) {
    case "showDatabases":
      return listResult("namespace", matching(await catalog.databaseNames(), report.pattern));
    case "showTables":
    case "showViews": {
      const database = report.database?.toLowerCase() ?? namespace.database;
      await catalog.database(database);
      const views = matching(namespace.views.keys(), report.pattern).map((name) => ["", name, true]);
      if (report.kind === "showViews") return resultOf(["namespace", "viewName", "isTemporary"], views);
      const tables = matching(await catalog.tableNames(database), report.pattern).map((name) => [
        database,
        name,
        false,
      ]);
      return resultOf(["namespace", "tableName", "isTemporary"], [...tables, ...views]);
    }
    case "showPartitions":
      return listResult("partition", partitionsOf(await namespace.table(report.table)));
    case "showColumns": {
      const view = namespace.findView(report.table);
      const columns = view ? await columnsOfQuery(query, view) : (await namespace.table(report.table)).columns;
      return listResult(
        "col_name",
        columns.map(({ name }) => name),
      );
    }
    case "showProperties":
      return resultOf(["key", "value"], Object.entries((await namespace.table(report.table)).properties).sort());
    case "describeTable":
      return resultOf(DESCRIPTION, await describeTable(context, report.table, report.isExtended));
    case "describeQuery":
      return resultOf(
        DESCRIPTION,
        (await columnsOfQuery(query, queryRelation(report.query, namespace))).map(columnCells),
      );
    case "describeDatabase": {
      const { comment = "" } = await catalog.database(report.database);
      const info = {
        "Namespace Name": report.database.toLowerCase(),
        Comment: comment,
        Location: catalog.databaseDirectory(report.database),
      };
      return resultOf(["info_name", "info_value"], Object.entries(info));
    }
    case "explain": {
      const sql = await query.sqlOf(queryRelation(report.query, namespace));
      const plans = await query.rows<{ explain_value: string }>(`EXPLAIN ${report.isAnalyzed ? "ANALYZE " : ""}${sql}`);
      return listResult("plan", [plans.map((plan) => plan.explain_value).join("\n")]);
    }
  }
}
