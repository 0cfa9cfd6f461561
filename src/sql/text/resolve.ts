// Turns a query's tokens into a SELECT for DuckDB, in either dialect.
import { MillraceError } from "../../support/errors.js";
import { DEFAULT_DATABASE } from "../catalog/entries.js";
import { callsFileName, FILE_COLUMN, knowingFiles, withFileCalls } from "../file-name/column.js";
import type { Query } from "../query.js";
import { quoteIdentifier } from "../quote.js";
import type { Relation } from "../relation.js";
import { foldCase } from "../schema.js";
import { amendedText, provideFunctions, rewriteQuery } from "./dialect.js";
import type { Namespace } from "./namespace.js";
import type { RewrittenQuery } from "./rewritten-query.js";
import type { ColumnReferences, QueryReferences } from "./syntax-tree.js";
import { TableSources } from "./table-sources.js";
import { isToken, positionOf, type Token } from "./tokens.js";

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

/** The SELECT for a query's tokens. `withFile` asks for the form that `Relation.withFile` has. */
export async function resolveQuery(
  query: Query,
  tokens: readonly Token[],
  namespace: Namespace,
  withFile = false,
): Promise<string> {
  if (!withFile && !callsFileName(tokens)) return resolveTokens(query, tokens, namespace);
  // A syntax error is reported for the text that the user wrote.
  await columnReferencesIn(query, tokens);
  const { withFileColumns } = await import("../file-name/rewrite.js");
  const sql = await resolveTokens(query, await withFileColumns(query, tokens, namespace, withFile), namespace);
  const names = (await query.describe(sql)).map(({ name }) => (name === FILE_COLUMN ? name : withFileCalls(name)));
  return `SELECT * FROM (${sql}\n) AS named(${names.map(quoteIdentifier).join(", ")})`;
}

async function resolveTokens(query: Query, tokens: readonly Token[], namespace: Namespace): Promise<string> {
  if (query.engine.dialect === "spark") {
    return (await import("../spark/translate-query.js")).translateQuery(query, tokens, namespace);
  }
  const rewritten = rewriteQuery(query, tokens, namespace.database);
  const references = await rewritten.parse(query);
  checkTableParameters(rewritten, references);
  await provideFunctions(query, rewritten, references);

  const sources = new TableSources(query, namespace);
  for (const { parts, hasAlias, byteOffset } of references.tables) {
    const start = rewritten.indexAt(byteOffset);
    const end = start + 2 * parts.length - 1;
    const { name, alias } = await sources.add(parts, tokens.slice(start, end));
    const takesAlias = !hasAlias && !isToken(tokens[start - 1], "TABLE", "SUMMARIZE", "DESCRIBE", "DESC", "SHOW");
    rewritten.fragments.fill("", start, end);
    rewritten.fragments[start] = name + (takesAlias ? ` AS ${quoteIdentifier(alias)}` : "");
  }
  dropDatabasesFromColumns(rewritten, references);
  const selectOf = (text: string): string => `${sources.withClause}SELECT * FROM (${text}\n)`;
  const { text, unamended } = await amendedText(query, rewritten, references, selectOf);
  if (text === unamended) return selectOf(text);
  // DuckDB names a column after its expression, and the amended one is not what the user wrote.
  const names = (await query.describe(selectOf(unamended))).map(({ name }) => quoteIdentifier(name));
  return `${selectOf(text)} AS amended(${names.join(", ")})`;
}

/** The columns that a query names. Rejects if it has a syntax error. */
export async function columnReferencesIn(query: Query, tokens: readonly Token[]): Promise<ColumnReferences> {
  if (query.engine.dialect === "spark") return (await import("../spark/references.js")).referencesIn(query, tokens);
  return rewriteQuery(query, tokens, DEFAULT_DATABASE).parse(query);
}

export function queryRelation(tokens: readonly Token[], namespace: Namespace): Relation {
  return knowingFiles((query, withFile) => resolveQuery(query, tokens, namespace, withFile));
}
