// Resolves the tables that a query names, and wraps the query in one CTE for each. Nothing is registered with DuckDB,
// so concurrent queries cannot see each other's views.
import { basename } from "node:path";
import { DATA_SOURCE_NAMES } from "../../formats/registry.js";
import { MillraceError } from "../../support/errors.js";
import { fileRelation, relationOfPath } from "../files/read.js";
import type { Query } from "../query.js";
import { quoteIdentifier } from "../quote.js";
import type { Relation } from "../relation.js";
import { foldCase } from "../schema.js";
import { rewriteQuery, provideFunctions } from "./dialect.js";
import type { RewrittenQuery } from "./rewritten-query.js";
import type { Namespace } from "./namespace.js";
import type { QueryReferences } from "./syntax-tree.js";
import { isToken, positionOf, type Token } from "./tokens.js";

interface Source {
  /** The same for each reference to one table. */
  readonly key: string;
  /** The table's name in the query, unless the query has an alias for it. */
  readonly alias: string;
  find(): Relation | Promise<Relation>;
}

const stemOf = (path: string): string => basename(path).split(".")[0] || "file";

/** `written` are the tokens of the name. A name that was passed as a parameter is never treated as a path. */
function sourceOf(namespace: Namespace, parts: readonly string[], written: readonly Token[]): Source {
  const [first, last] = [written[0], written[written.length - 1]];
  const name = parts[parts.length - 1];
  if (first.kind === "table") return { key: name, alias: name, find: () => first.relation };
  if (first.kind === "string") return { key: `'${name}'`, alias: stemOf(name), find: () => relationOfPath(name) };
  if (parts.length > 2) {
    throw new MillraceError(
      `${parts.join(".")} at ${positionOf(first)} has too many parts. Write database.table, or 'path'.`,
    );
  }
  const table = { database: parts.length > 1 ? parts[0] : undefined, name };
  const format = DATA_SOURCE_NAMES.find((known) => known === table.database?.toLowerCase());
  if (!format || last.kind !== "name" || last.isGiven) {
    return { key: JSON.stringify(parts.map(foldCase)), alias: name, find: () => namespace.relation(table) };
  }
  return {
    key: `${format} '${name}'`,
    alias: stemOf(name),
    find: async () =>
      (await namespace.findTable(table)) ? namespace.relation(table) : fileRelation({ format, paths: [name] }),
  };
}

/** `work.kjv.book` becomes `kjv.book`, since DuckDB knows the table by its last name only. */
function dropDatabasesFromColumns(rewritten: RewrittenQuery, { tables, columns }: QueryReferences): void {
  const keyOf = (parts: readonly string[]): string => JSON.stringify(parts.slice(0, 2).map(foldCase));
  const qualified = new Set(tables.filter(({ hasAlias }) => !hasAlias).map(({ parts }) => keyOf(parts)));
  for (const { parts, byteOffset } of columns) {
    if (parts.length > 2 && qualified.has(keyOf(parts)))
      rewritten.fragments.splice(rewritten.indexAt(byteOffset), 2, "", "");
  }
}

function checkTableParameters(rewritten: RewrittenQuery, { tables }: QueryReferences): void {
  const starts = new Set(tables.map(({ byteOffset }) => rewritten.indexAt(byteOffset)));
  const stray = rewritten.tokens.find((token, index) => token.kind === "table" && !starts.has(index));
  if (stray)
    throw new MillraceError(`The DataFrame at ${positionOf(stray)} can stand only for a table, as after FROM.`);
}

/** The SELECT for a query's tokens. */
export async function resolveQuery(query: Query, tokens: readonly Token[], namespace: Namespace): Promise<string> {
  const rewritten = rewriteQuery(query, tokens, namespace.database);
  const references = await rewritten.parse(query);
  checkTableParameters(rewritten, references);
  await provideFunctions(query, rewritten, references);

  const cteNames = new Map<string, string>();
  const ctes: string[] = [];
  for (const { parts, hasAlias, byteOffset } of references.tables) {
    const start = rewritten.indexAt(byteOffset);
    const end = start + 2 * parts.length - 1;
    const source = sourceOf(namespace, parts, tokens.slice(start, end));
    if (!cteNames.has(source.key)) {
      cteNames.set(source.key, query.engine.uniqueName("table"));
      // NOT MATERIALIZED plans each reference separately, so that filters and projections are pushed down to the files.
      ctes.push(`${cteNames.get(source.key)} AS NOT MATERIALIZED (${await query.sqlOf(await source.find())}\n)`);
    }
    const takesAlias = !hasAlias && !isToken(tokens[start - 1], "TABLE", "SUMMARIZE", "DESCRIBE", "DESC", "SHOW");
    rewritten.fragments.fill("", start, end);
    rewritten.fragments[start] = cteNames.get(source.key) + (takesAlias ? ` AS ${quoteIdentifier(source.alias)}` : "");
  }
  dropDatabasesFromColumns(rewritten, references);
  return `${ctes.length > 0 ? `WITH ${ctes.join(", ")} ` : ""}SELECT * FROM (${rewritten.text}\n)`;
}

export function queryRelation(tokens: readonly Token[], namespace: Namespace): Relation {
  return { toSql: (query) => resolveQuery(query, tokens, namespace) };
}
