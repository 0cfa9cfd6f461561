// Translates the user's tokens to DuckDB's dialect: binds values, and rewrites a few Spark idioms.
import { MillraceError } from "../../support/errors.js";
import { nearName } from "../../support/options.js";
import type { Query } from "../query.js";
import { quoteIdentifier, quoteLiteral } from "../quote.js";
import { RewrittenQuery } from "./rewritten-query.js";
import type { QueryReferences } from "./syntax-tree.js";
import { isToken, positionOf, type Token } from "./tokens.js";

/** Spark functions whose names DuckDB does not use, as macros. Each returns Spark's result or fails. */
const MACROS = new Map([
  ["nvl", "(a, b) AS coalesce(a, b)"],
  ["nvl2", "(a, b, c) AS CASE WHEN a IS NOT NULL THEN b ELSE c END"],
  ["size", "(items) AS len(items)"],
  ["explode", "(items) AS unnest(items)"],
  ["collect_list", "(item) AS coalesce(list(item) FILTER (WHERE item IS NOT NULL), [])"],
  ["collect_set", "(item) AS coalesce(list(DISTINCT item) FILTER (WHERE item IS NOT NULL), [])"],
  ["startswith", "(text, start) AS starts_with(text, start)"],
  ["endswith", "(text, ending) AS ends_with(text, ending)"],
]);

/** The allowed table functions, which only read. Others change settings, write logs, or run unchecked SQL. */
const TABLE_FUNCTIONS = `
  range generate_series unnest repeat json_each json_tree glob read_text read_blob read_csv read_csv_auto sniff_csv
  read_json read_json_auto read_json_objects read_ndjson read_ndjson_auto read_ndjson_objects read_parquet parquet_scan
  parquet_schema parquet_metadata parquet_file_metadata parquet_kv_metadata pg_timezone_names
  duckdb_functions duckdb_keywords duckdb_types duckdb_settings duckdb_memory`
  .trim()
  .split(/\s+/);

/** A longer IN list is bound as one list value, which DuckDB joins against instead of comparing item by item. */
const MAX_LISTED_VALUES = 1000;

function listOf(query: Query, values: readonly unknown[]): string {
  if (values.length === 0) return "SELECT NULL WHERE false";
  if (values.length > MAX_LISTED_VALUES) return `SELECT unnest(${query.bind(values)})`;
  return values.map((value) => query.bind(value)).join(", ");
}

export function rewriteQuery(query: Query, tokens: readonly Token[], database: string): RewrittenQuery {
  const isAt = (start: number, ...texts: string[]): boolean =>
    texts.every((text, ahead) => isToken(tokens[start + ahead], text));

  function fragmentOf(token: Token, index: number): string {
    if (token.kind === "name") return quoteIdentifier(token.name);
    if (token.kind === "table") return query.engine.uniqueName("parameter");
    if (token.kind === "value") {
      if (!Array.isArray(token.value)) return query.bind(token.value);
      if (isAt(index - 1, "IN")) return `(${listOf(query, token.value)})`;
      return isAt(index - 2, "IN", "(") && isAt(index + 1, ")") ? listOf(query, token.value) : query.bind(token.value);
    }
    // `count(*)` becomes `count(1)`, so that the column gets the name that Spark gives it.
    return isAt(index - 2, "COUNT", "(", "*", ")") ? "1" : token.text;
  }

  const fragments = tokens.map(fragmentOf);
  for (const [index, token] of tokens.entries()) {
    if (isToken(token, "CURRENT_DATABASE", "CURRENT_SCHEMA") && isAt(index + 1, "(", ")")) {
      fragments.splice(index, 3, "(", quoteLiteral(database), ")");
    }
    if (isAt(index, "CURRENT_TIMESTAMP", "(", ")")) fragments.fill("", index + 1, index + 3);
    if (isAt(index, "LEFT", "SEMI", "JOIN") || isAt(index, "LEFT", "ANTI", "JOIN")) fragments[index] = "";
  }
  return new RewrittenQuery(tokens, fragments);
}

/**
 * Defines the Spark functions that a query calls, for this action, and throws if it calls a forbidden table function.
 */
export async function provideFunctions(
  query: Query,
  rewritten: RewrittenQuery,
  references: QueryReferences,
): Promise<void> {
  for (const { name, byteOffset } of references.tableFunctions) {
    if (TABLE_FUNCTIONS.includes(name)) continue;
    const near = name === "explode" ? "unnest" : nearName(name, TABLE_FUNCTIONS);
    throw new MillraceError(
      `${name}() at ${positionOf(rewritten.tokens[rewritten.indexAt(byteOffset)])} is not a table function that a query may ` +
        `call. ${near ? `Did you mean ${near}()?` : "Those make rows or read files, as range() and read_text() do."}`,
    );
  }
  await defineMacros(query, references.functions);
}

/** `called` are names in lower case. */
export async function defineMacros(query: Query, called: ReadonlySet<string>): Promise<void> {
  for (const [name, definition] of MACROS) {
    if (called.has(name)) await query.run(`CREATE TEMP MACRO IF NOT EXISTS ${name}${definition}`);
  }
}
