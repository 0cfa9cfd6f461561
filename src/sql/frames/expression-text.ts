// Parses an expression written in SQL, as passed to `expr`, `selectExpr` and `filter`.
import { callsFileName, FILE_COLUMN, isFileCallAt, withFileCalls } from "../file-name/column.js";
import { quoteIdentifier, quoteLiteral } from "../quote.js";
import { amendedText, provideFunctions, quoteKeywordCalls } from "../text/dialect.js";
import { RewrittenQuery } from "../text/rewritten-query.js";
import { checkClosed, endOf, isToken, type SqlDialect, syntaxError, tokenize, type Token } from "../text/tokens.js";
import { subquery } from "./frame.js";
import { type Expression, type NameResolver, readingFile, type ResolvedExpression } from "./name-resolver.js";

/** Words that end an expression, and so are not its alias. */
const LAST_WORDS = /^(?:END|ISNULL|NOTNULL|(?:YEAR|MONTH|WEEK|DAY|HOUR|MINUTE|SECOND)S?)$/i;

/** As in Spark, double quotes enclose a string, and backticks an identifier. */
const isDoubleQuoted = (token: Token): boolean => token.kind === "name" && token.text.startsWith('"');

function nameOf(token: Token | undefined): string | undefined {
  if (token?.kind === "word") return token.text;
  return token?.kind === "name" && !isDoubleQuoted(token) ? token.name : undefined;
}

export function parseExpression(text: string): Expression {
  // A Column belongs to no Context, so its dialect is not known yet. The two differ on a backslash before a quote.
  if (!/\\['"]/.test(text)) checkedTokens(text, "duckdb");
  const expression: Expression = async (resolver) => {
    const tokens = checkedTokens(text, resolver.query.engine.dialect);
    if (!callsFileName(tokens)) return resolveInDialect(tokens, resolver);
    resolver.fileName();
    const term = await resolveInDialect(withFileColumn(tokens), resolver);
    return { ...term, name: withFileCalls(term.name), column: undefined };
  };
  return /input_file_name/i.test(text) ? readingFile(expression) : expression;
}

async function resolveInDialect(tokens: Token[], resolver: NameResolver): Promise<ResolvedExpression> {
  if (resolver.query.engine.dialect === "duckdb") return resolveExpression(tokens, resolver);
  return (await import("../spark/frame-expression.js")).translateExpression(tokens, resolver);
}

/** Each call of `input_file_name` becomes the file's column, in the call's own brackets. */
function withFileColumn(tokens: readonly Token[]): Token[] {
  return tokens.map((token, at) => {
    if (isFileCallAt(tokens, at)) return { ...token, kind: "symbol", text: "(" };
    return isFileCallAt(tokens, at - 1) ? { ...token, kind: "name", name: FILE_COLUMN } : token;
  });
}

function checkedTokens(text: string, dialect: SqlDialect): Token[] {
  const tokens = tokenize(text, dialect);
  checkClosed(tokens);
  checkIsOneExpression(tokens, text);
  return tokens;
}

async function resolveExpression(all: Token[], resolver: NameResolver): Promise<ResolvedExpression> {
  const [tokens, alias] = splitAlias(all);
  if (isToken(tokens.at(-1), "*") && (tokens.length === 1 || (tokens.length === 3 && isToken(tokens[1], ".")))) {
    return resolver.star(nameOf(tokens[0]));
  }
  const parts = chainAt(tokens, 0);
  const reference = parts.length * 2 - 1 === tokens.length ? resolver.termOf(parts) : undefined;
  if (reference) return alias === undefined ? reference : { sql: reference.sql, name: alias };
  resolver.mayAggregate = true;
  const written = tokens[0].source.slice(tokens[0].offset, endOf(tokens.at(-1)!));
  return { sql: await sqlOf(tokens, resolver), name: alias ?? written.replace(/^count\(\*\)$/i, "count(1)") };
}

/** The text is embedded in parentheses in a generated statement, so it must not be able to close them. */
function checkIsOneExpression(tokens: readonly Token[], source: string): void {
  if (tokens.length === 0) throw syntaxError({ source, offset: 0 }, "there is no expression.");
  const open: Token[] = [];
  for (const token of tokens) {
    if (isToken(token, "(", "[", "{")) open.push(token);
    if (isToken(token, ")", "]", "}") && !open.pop()) throw syntaxError(token, "this bracket was never opened.");
    if (isToken(token, ";") || (isToken(token, ",") && open.length === 0)) {
      throw syntaxError(token, "give one expression in each string.");
    }
    if (token.kind === "parameter") throw syntaxError(token, 'this takes no parameters. Write col("n").gt(value).');
  }
  if (open.length > 0) throw syntaxError(open[0], "this bracket is never closed.");
}

function splitAlias(tokens: Token[]): [Token[], string | undefined] {
  const last = tokens.at(-1)!;
  const alias = last.kind === "name" ? last.name : nameOf(last);
  if (alias !== undefined && tokens.length > 2 && isToken(tokens.at(-2), "AS")) return [tokens.slice(0, -2), alias];
  const followsCall = alias !== undefined && isToken(tokens.at(-2), ")") && !LAST_WORDS.test(last.text);
  return followsCall ? [tokens.slice(0, -1), alias] : [tokens, undefined];
}

/** The parts of the dotted name, such as `a.b.c`, that begins at `start`. */
function chainAt(tokens: readonly Token[], start: number): string[] {
  const parts: string[] = [];
  for (let at = start, name; (name = nameOf(tokens[at])) !== undefined; at += 2) {
    parts.push(name);
    if (!isToken(tokens[at + 1], ".")) break;
  }
  return parts;
}

function fragmentsOf(tokens: readonly Token[], resolver: NameResolver): string[] {
  const fragments = tokens.map(({ text }) => text);
  for (let at = 0; at < tokens.length; at++) {
    const token = tokens[at];
    const parts = isToken(tokens[at - 1], ".") ? [] : chainAt(tokens, at);
    const last = at + parts.length * 2 - 2;
    const term = isToken(tokens[last + 1], "(") ? undefined : resolver.termOf(parts);
    // A bare word may be a keyword that is also a column's name, so it is left for DuckDB to resolve.
    if (term && (parts.length > 1 || term.column!.sqlName !== term.column!.name)) {
      fragments.fill("", at, last + 1)[at] = term.sql;
      at = last;
    } else if (token.kind === "name") {
      fragments[at] = isDoubleQuoted(token) ? quoteLiteral(token.name) : quoteIdentifier(token.name);
    }
  }
  quoteKeywordCalls(tokens, fragments);
  return fragments;
}

/** DuckDB parses only whole queries, so the expression is put in one. */
async function sqlOf(expression: readonly Token[], resolver: NameResolver): Promise<string> {
  const { query, frame } = resolver;
  const { source } = expression[0];
  const added = (text: string, offset: number): Token => ({ kind: "symbol", text, source, offset });
  const tokens = [added("SELECT (", 0), ...expression, added(")", source.length)];
  const rewritten = new RewrittenQuery(tokens, fragmentsOf(tokens, resolver));
  const references = await rewritten.parse(query);
  await provideFunctions(query, rewritten, references);
  const selectOf = (select: string): string => `${select} FROM ${subquery(frame)}`;
  return (await amendedText(query, rewritten, references, selectOf)).text.slice("SELECT ".length);
}
