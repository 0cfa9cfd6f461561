// The default dialect, which is DuckDB's: binds the values in the user's tokens, and adds Spark's idioms and functions.
import { MillraceError } from "../../support/errors.js";
import { nearName } from "../../support/options.js";
import { unlessSqlError } from "../engine/errors.js";
import type { Query } from "../query.js";
import { quoteIdentifier, quoteLiteral } from "../quote.js";
import { mayBeBorrowed } from "./borrowed-functions.js";
import { withEqualitiesZoned } from "./equalities.js";
import { QUERY_STARTS } from "./parse.js";
import { type Bind, RewrittenQuery } from "./rewritten-query.js";
import type { QueryReferences } from "./syntax-tree.js";
import { withOffsetsApplied } from "./timestamp-offsets.js";
import { closingBracket, isToken, itemsInBrackets, positionOf, type Token } from "./tokens.js";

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

/** Spark has functions that are named like DuckDB's keywords. In quotes, DuckDB parses them as calls. */
export function quoteKeywordCalls(tokens: readonly Token[], fragments: string[]): void {
  for (const [index, token] of tokens.entries()) {
    if (!isToken(token, "ARRAY", "EXISTS", "WINDOW", "ISNULL") || !isToken(tokens[index + 1], "(")) continue;
    const first = tokens.slice(index + 1).find((next) => !isToken(next, "("));
    if (!isToken(first, ...QUERY_STARTS)) fragments[index] = quoteIdentifier(token.text);
  }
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
  quoteKeywordCalls(tokens, fragments);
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
  for (const [name, definition] of MACROS) {
    const isCalled = references.calls.some((call) => call.name === name);
    if (isCalled) await query.run(`CREATE TEMP MACRO IF NOT EXISTS ${name}${definition}`);
  }
}

function isSparksCall(tokens: readonly Token[], at: number): boolean {
  if (!isToken(tokens[at + 1], "(") || isToken(tokens[at - 1], ".")) return false;
  const hasClauses =
    isToken(tokens[at + 2], "DISTINCT") || isToken(tokens[closingBracket(tokens, at + 1) + 1], "FILTER", "OVER");
  return mayBeBorrowed(tokens[at].text.toLowerCase(), { count: itemsInBrackets(tokens, at + 1).length, hasClauses });
}

/**
 * The text with the Spark functions that DuckDB lacks translated. It is given both with and without the amendments that
 * apply the offsets of timestamps. `selectOf` makes a whole query of a version of the text.
 */
export async function amendedText(
  query: Query,
  rewritten: RewrittenQuery,
  { calls }: QueryReferences,
  selectOf: (text: string) => string,
): Promise<{ readonly text: string; readonly unamended: string }> {
  const bind: Bind = (text) => query.describe(selectOf(text));
  const places = new Set(calls.map(({ byteOffset }) => rewritten.indexAt(byteOffset)));
  const starts = [...rewritten.tokens.keys()].filter((at) => places.has(at) && isSparksCall(rewritten.tokens, at));
  const render =
    starts.length > 0
      ? await (await import("../spark/borrow.js")).borrowFunctions(query, rewritten, starts, bind)
      : (fragments: string[]): string => new RewrittenQuery(rewritten.tokens, fragments).text;
  const fragments = await withEqualitiesZoned(
    rewritten.tokens,
    await withOffsetsApplied(query, rewritten, (tried) => bind(render(tried))),
    {
      binds: async (tried) => (await unlessSqlError(bind(render(tried)))) !== undefined,
      errorOf: (tried) => query.bindingErrorOf(selectOf(render(tried))),
    },
    (message) => query.driver.engine.warn(message),
  );
  const text = render(fragments);
  const isAmended = fragments.some((fragment, at) => fragment !== rewritten.fragments[at]);
  return { text, unamended: isAmended ? render(rewritten.fragments) : text };
}
