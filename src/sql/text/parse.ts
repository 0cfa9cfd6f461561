// Parses Hive's and Spark's commands. A query is left as tokens, for its dialect to parse.
import { MillraceError } from "../../support/errors.js";
import { nearName } from "../../support/options.js";
import { parseCreateTable, parseFiles } from "./create-table.js";
import { TokenCursor } from "./cursor.js";
import type { ChangeStatement, CreateView, Insert, PartitionValue, ReportStatement, Statement } from "./statement.js";
import { isToken, positionOf, syntaxError, type Token } from "./tokens.js";

export const QUERY_STARTS = ["SELECT", "WITH", "FROM", "VALUES", "TABLE", "PIVOT", "UNPIVOT", "SUMMARIZE", "("];
const DATABASE = ["DATABASE", "SCHEMA", "NAMESPACE"];

const UNSUPPORTED_STATEMENTS: readonly [starts: string[], reason: string][] = [
  [["INSTALL", "FORCE", "LOAD"], "no extension is ever loaded. To load data, use INSERT INTO t FROM 'file'"],
  [["SET", "RESET", "PRAGMA", "CALL"], "the engine's settings are fixed, with its memory cap and UTC"],
  [["ATTACH", "DETACH", "IMPORT", "EXPORT", "COPY"], "read a file with FROM 'file', and write with CREATE TABLE AS"],
  [["UPDATE", "DELETE", "MERGE"], "a table's files are never edited. Use INSERT OVERWRITE"],
  [["ALTER"], "partitions are found by listing. To change anything else, create the table anew"],
  [["BEGIN", "START", "COMMIT", "ROLLBACK"], "each statement is a transaction of its own"],
  [["CACHE", "UNCACHE"], "call cache() on a DataFrame, and make a view of that"],
];

const CHANGES = new Map<string, (cursor: TokenCursor) => ChangeStatement>([
  ["CREATE", parseCreate],
  ["INSERT", parseInsert],
  ["DROP", parseDrop],
  ["USE", parseUse],
  ["TRUNCATE", (cursor) => ({ kind: "truncate", table: tableAfter(cursor, "TABLE") })],
  ["MSCK", (cursor) => ({ kind: "refresh", table: tableAfter(cursor, "REPAIR TABLE") })],
  ["REPAIR", (cursor) => ({ kind: "refresh", table: tableAfter(cursor, "TABLE") })],
  ["REFRESH", (cursor) => ({ kind: "refresh", table: tableAfter(cursor, "TABLE") })],
]);

const REPORTS = new Map<string, (cursor: TokenCursor) => ReportStatement>([
  ["SHOW", parseShow],
  ["DESCRIBE", parseDescribe],
  ["DESC", parseDescribe],
  ["EXPLAIN", parseExplain],
]);

/** Consumes an optional keyword, unless it is the last token or is followed by a dot, in which case it is a name. */
function acceptBeforeName(cursor: TokenCursor, ...phrases: string[]): boolean {
  return cursor.peek(1) !== undefined && !isToken(cursor.peek(1), ".") && cursor.accept(...phrases);
}

function tableAfter(cursor: TokenCursor, ...phrases: string[]): ReturnType<TokenCursor["tableName"]> {
  acceptBeforeName(cursor, ...phrases);
  return cursor.tableName();
}

function parseUse(cursor: TokenCursor): ChangeStatement {
  acceptBeforeName(cursor, ...DATABASE);
  return { kind: "use", database: cursor.name("a database's name") };
}

function parseCreate(cursor: TokenCursor): ChangeStatement {
  const orReplace = cursor.accept("OR REPLACE");
  if (cursor.accept("TEMP VIEW", "TEMPORARY VIEW")) return parseView(cursor, orReplace);
  if (orReplace || cursor.sees("VIEW")) throw cursor.expected("TEMP VIEW (views are not stored, nor tables replaced)");
  if (cursor.accept("EXTERNAL TABLE")) return parseCreateTable(cursor, true);
  if (cursor.accept("TABLE")) return parseCreateTable(cursor, false);
  if (!cursor.accept(...DATABASE)) throw cursor.expected("TABLE, EXTERNAL TABLE, DATABASE or TEMP VIEW");
  const ifNotExists = cursor.accept("IF NOT EXISTS");
  const database = cursor.name("a database's name");
  const comment = cursor.accept("COMMENT") ? cursor.text("a comment") : undefined;
  return { kind: "createDatabase", database, ifNotExists, comment };
}

/** `(a, b)`, but not a query in brackets. */
function parseColumnNames(cursor: TokenCursor): string[] | undefined {
  const isList = cursor.sees("(") && isToken(cursor.peek(2), ",", ")");
  return isList ? cursor.list(() => cursor.name("a column's name")) : undefined;
}

function parseView(cursor: TokenCursor, orReplace: boolean): CreateView {
  const name = cursor.name("a view's name");
  const columns = parseColumnNames(cursor);
  if (cursor.accept("USING")) return { kind: "createView", name, orReplace, columns, source: parseFiles(cursor) };
  if (!cursor.accept("AS")) throw cursor.expected("AS or USING");
  return { kind: "createView", name, orReplace, columns, source: { query: cursor.rest("a query") } };
}

function parsePartitionValue(cursor: TokenCursor): PartitionValue {
  const column = cursor.name("a partition column");
  if (!cursor.accept("=")) return { column, value: undefined };
  const [first, ...rest] = cursor.until("a value", ",", ")");
  // Hive reads double quotes as a string, and a column name is not valid here, so there is no ambiguity.
  const isText = first.kind === "name" && first.text.startsWith('"');
  return { column, value: [isText ? { ...first, kind: "value", value: first.name } : first, ...rest] };
}

function parseInsert(cursor: TokenCursor): Insert {
  const isOverwrite = cursor.sees("OVERWRITE");
  cursor.expect("INTO", "OVERWRITE");
  const table = tableAfter(cursor, "TABLE");
  const partition = cursor.accept("PARTITION") ? cursor.list(() => parsePartitionValue(cursor)) : undefined;
  const columns = parseColumnNames(cursor);
  return { kind: "insert", table, isOverwrite, partition, columns, query: cursor.rest("VALUES or a query") };
}

function parseDrop(cursor: TokenCursor): ChangeStatement {
  const isDatabase = cursor.accept(...DATABASE);
  const isView = !isDatabase && cursor.accept("VIEW");
  if (!isDatabase && !isView && !cursor.accept("TABLE")) throw cursor.expected("TABLE, DATABASE or VIEW");
  const ifExists = cursor.accept("IF EXISTS");
  const change: ChangeStatement = isDatabase
    ? { kind: "dropDatabase", ifExists, database: cursor.name("a database's name"), cascade: cursor.sees("CASCADE") }
    : isView
      ? { kind: "dropView", ifExists, name: cursor.name("a view's name") }
      : { kind: "dropTable", ifExists, table: cursor.tableName() };
  cursor.accept("CASCADE", "RESTRICT", "PURGE");
  return change;
}

function parsePattern(cursor: TokenCursor): string | undefined {
  return cursor.accept("LIKE") || cursor.seesText() ? cursor.text("a pattern") : undefined;
}

function parseShow(cursor: TokenCursor): ReportStatement {
  if (cursor.accept(...DATABASE.map((word) => `${word}S`))) {
    return { kind: "showDatabases", pattern: parsePattern(cursor) };
  }
  if (cursor.accept("PARTITIONS")) return { kind: "showPartitions", table: cursor.tableName() };
  if (cursor.accept("COLUMNS")) return { kind: "showColumns", table: tableAfter(cursor, "IN", "FROM") };
  if (cursor.accept("TBLPROPERTIES")) return { kind: "showProperties", table: cursor.tableName() };
  const kind = cursor.sees("VIEWS") ? "showViews" : "showTables";
  if (!cursor.accept("TABLES", "VIEWS")) {
    throw cursor.expected("DATABASES, TABLES, VIEWS, PARTITIONS, COLUMNS or TBLPROPERTIES");
  }
  const database = cursor.accept("IN", "FROM") ? cursor.name("a database's name") : undefined;
  return { kind, database, pattern: parsePattern(cursor) };
}

function parseDescribe(cursor: TokenCursor): ReportStatement {
  if (acceptBeforeName(cursor, ...DATABASE)) {
    acceptBeforeName(cursor, "EXTENDED");
    return { kind: "describeDatabase", database: cursor.name("a database's name") };
  }
  acceptBeforeName(cursor, "TABLE");
  const isExtended = acceptBeforeName(cursor, "EXTENDED", "FORMATTED");
  if (acceptBeforeName(cursor, "QUERY") || isToken(cursor.peek(), ...QUERY_STARTS)) {
    return { kind: "describeQuery", query: cursor.rest("a query") };
  }
  const first = cursor.peek();
  const isFile = first?.kind === "string" || /^`.*[./\\]/.test(cursor.peek(2)?.text ?? "");
  if (!first || !(isFile || first.kind === "table")) {
    return { kind: "describeTable", table: cursor.tableName(), isExtended };
  }
  return { kind: "describeQuery", query: [{ ...first, kind: "word", text: "FROM" }, ...cursor.rest("a file")] };
}

function parseExplain(cursor: TokenCursor): ReportStatement {
  const isAnalyzed = cursor.accept("ANALYZE");
  cursor.accept("EXTENDED", "FORMATTED", "COST");
  if (!isToken(cursor.peek(), ...QUERY_STARTS)) throw cursor.expected("a query");
  return { kind: "explain", isAnalyzed, query: cursor.rest("a query") };
}

function notAStatement(cursor: TokenCursor, first: Token): MillraceError {
  const reason = UNSUPPORTED_STATEMENTS.find(([starts]) => isToken(first, ...starts))?.[1];
  if (reason) return new MillraceError(`${first.text.toUpperCase()} at ${positionOf(first)} is refused: ${reason}.`);
  const known = [...QUERY_STARTS, ...CHANGES.keys(), ...REPORTS.keys()];
  const near = first.kind === "word" && first.text.length > 2 ? nearName(first.text, known) : undefined;
  return cursor.expected(`a statement such as ${near ?? "SELECT"}`);
}

/**
 * The index of an INSERT or other change that follows a WITH or a FROM, or -1. Mistaken for a lazy query, it would
 * never run.
 */
function startOfLaterChange(tokens: readonly Token[]): number {
  return tokens.findIndex(
    (token, index) =>
      (isToken(token, "INSERT", "MERGE") && isToken(tokens[index + 1], "INTO", "OVERWRITE")) ||
      (isToken(tokens[0], "WITH") && isToken(tokens[index - 1], ")") && isToken(token, "UPDATE", "DELETE")),
  );
}

export function isQuery(tokens: readonly Token[]): boolean {
  return isToken(tokens[0], ...QUERY_STARTS) && startOfLaterChange(tokens) < 0;
}

/** `WITH … INSERT INTO t query` is `INSERT INTO t WITH … query`. */
function parseLaterChange(tokens: readonly Token[]): Statement {
  const start = startOfLaterChange(tokens);
  const statement = parseStatement(tokens.slice(start));
  if (!isToken(tokens[0], "WITH") || statement.role !== "change" || statement.change.kind !== "insert") {
    throw syntaxError(tokens[start], "INSERT must come before its query. Write one statement for each table.");
  }
  return {
    ...statement,
    change: { ...statement.change, query: [...tokens.slice(0, start), ...statement.change.query] },
  };
}

export function parseStatement(tokens: readonly Token[]): Statement {
  if (isQuery(tokens)) return { role: "query", query: tokens };
  if (isToken(tokens[0], ...QUERY_STARTS)) return parseLaterChange(tokens);
  const cursor = new TokenCursor(tokens);
  const keyword = tokens[0].text.toUpperCase();
  const [parseChange, parseReport] = [CHANGES.get(keyword), REPORTS.get(keyword)];
  if (!parseChange && !parseReport) throw notAStatement(cursor, tokens[0]);
  cursor.expect(keyword);
  const statement: Statement = parseChange
    ? { role: "change", change: parseChange(cursor) }
    : { role: "report", report: parseReport!(cursor) };
  cursor.expectEnd();
  return statement;
}
