// Splits SQL into tokens as Spark's lexer does, or as DuckDB's does with Spark's backticks added.
import { MillraceError } from "../../support/errors.js";
import type { Relation } from "../relation.js";

/** The SQL of a Context's queries: DuckDB's with some of Spark's functions, or Spark's. */
export type SqlDialect = "duckdb" | "spark";

interface TokenText {
  readonly text: string;
  /** Where it starts in `source`, which is all the text that the user gave. */
  readonly offset: number;
  readonly source: string;
  /** On the first token of a table's name: what to read in place of that table. */
  readonly instead?: Relation;
}

export type Token = TokenText &
  (
    | { readonly kind: "word" | "number" | "string" | "symbol" | "parameter" | "unclosed" }
    /** In backticks or double quotes, or else given as a parameter. */
    | { readonly kind: "name"; readonly name: string; readonly isGiven?: true }
    | { readonly kind: "value"; readonly value: unknown }
    | { readonly kind: "table"; readonly relation: Relation }
  );

const SPACE = /[\s\u200b-\u200f\u2060]+|--[^\r\n]*/y;
const WORD = /[A-Za-z_\P{ASCII}](?:[\w$]|[^\p{ASCII}\s\u200b-\u200f\u2060])*/uy;
const NUMBER = /(?:\d[\d_]*(?:\.[\d_]*)?|\.\d[\d_]*)(?:e[+-]?\d+)?/iy;
/** In Spark `7d_total` is a name, but `7d` and `7e3` are numbers. */
const NAME_WITH_DIGITS_FIRST = /(?!\d+(?:e[+-]?\d+)?(?:[lsydf]|bd)?\b)\d+[a-z_]\w*/iy;
const PARAMETER = /\?\d*|\$[\p{L}\p{N}_]+/uy;
const DOLLAR_QUOTE = /\$(?:[\p{L}_][\p{L}\p{N}_]*)?\$/uy;
const QUOTE = /[eE]?'|["`]/y;
const SPARK_QUOTE = /[rR]?['"]|`/y;
const SYMBOL = /::|:=|[^]/y;
const UNCLOSED = -1;

function matchAt(pattern: RegExp, source: string, offset: number): string | undefined {
  pattern.lastIndex = offset;
  return pattern.exec(source)?.[0];
}

function endOfComment(source: string, offset: number): number {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = offset;
  for (let depth = 0, mark; (mark = marks.exec(source));) {
    depth += mark[0] === "/*" ? 1 : -1;
    if (depth === 0) return marks.lastIndex;
  }
  return UNCLOSED;
}

function endOfQuoted(source: string, offset: number, opening: string, hasEscapes: boolean): number {
  const quote = opening.at(-1);
  for (let at = offset + opening.length; at < source.length; at++) {
    if (hasEscapes && source[at] === "\\") at++;
    else if (source[at] === quote && source[++at] !== quote) return at;
  }
  return UNCLOSED;
}

type Scanned = [kind: "space" | "name" | "word" | "number" | "string" | "symbol" | "parameter", end: number];

const SIMPLE_KINDS = [
  ["space", SPACE],
  ["word", WORD],
  ["number", NUMBER],
  ["parameter", PARAMETER],
] as const;

function scan(source: string, offset: number, dialect: SqlDialect): Scanned {
  if (source.startsWith("/*", offset)) return ["space", endOfComment(source, offset)];
  const isSpark = dialect === "spark";
  const quote = matchAt(isSpark ? SPARK_QUOTE : QUOTE, source, offset);
  if (quote) {
    const isString = isSpark ? quote !== "`" : quote.endsWith("'");
    // A prefix turns escapes off in Spark, and on in DuckDB.
    const hasEscapes = isString && (quote.length === 1) === isSpark;
    return [isString ? "string" : "name", endOfQuoted(source, offset, quote, hasEscapes)];
  }
  const name = isSpark && matchAt(NAME_WITH_DIGITS_FIRST, source, offset);
  if (name) return ["word", offset + name.length];
  const tag = !isSpark && matchAt(DOLLAR_QUOTE, source, offset);
  if (tag) {
    const closing = source.indexOf(tag, offset + tag.length);
    return ["string", closing < 0 ? UNCLOSED : closing + tag.length];
  }
  for (const [kind, pattern] of SIMPLE_KINDS) {
    const text = matchAt(pattern, source, offset);
    if (text) return [kind, offset + text.length];
  }
  return ["symbol", offset + matchAt(SYMBOL, source, offset)!.length];
}

/** The text between a pair of quotes, in which a doubled quote stands for one. */
export const unquote = (text: string): string => text.slice(1, -1).replaceAll(text[0] + text[0], text[0]);

/** Leaves out spaces and comments. A quote or comment that never ends makes a last token of the kind `unclosed`. */
export function tokenize(source: string, dialect: SqlDialect = "duckdb"): Token[] {
  const tokens: Token[] = [];
  for (let offset = 0; offset < source.length;) {
    const [kind, end] = scan(source, offset, dialect);
    if (end === UNCLOSED) return [...tokens, { kind: "unclosed", text: source.slice(offset), offset, source }];
    const text = source.slice(offset, end);
    if (kind === "name") tokens.push({ kind, name: unquote(text), text, offset, source });
    else if (kind !== "space") tokens.push({ kind, text, offset, source });
    offset = end;
  }
  return tokens;
}

/** Whether a token is one of these symbols, or keywords in upper case. */
export function isToken(token: Token | undefined, ...texts: string[]): boolean {
  return (token?.kind === "word" || token?.kind === "symbol") && texts.includes(token.text.toUpperCase());
}

/** The index of the bracket that closes the one at `open`, or the number of tokens if none does. */
export function closingBracket(tokens: readonly Token[], open: number): number {
  let at = open;
  for (let depth = 0; at < tokens.length; at++) {
    depth += Number(isToken(tokens[at], "(", "[", "{")) - Number(isToken(tokens[at], ")", "]", "}"));
    if (depth === 0) break;
  }
  return at;
}

/** The index of the bracket that the token at `index` is directly inside, or -1. */
export function enclosingBracket(tokens: readonly Token[], index: number): number {
  let at = index - 1;
  for (let depth = 0; at >= 0; at--) {
    depth += Number(isToken(tokens[at], ")", "]", "}")) - Number(isToken(tokens[at], "(", "[", "{"));
    if (depth < 0) break;
  }
  return at;
}

/** The index of the CASE that the token at `inside` belongs to, or -1. */
export function startOfCase(tokens: readonly Token[], inside: number): number {
  let at = inside - 1;
  for (let depth = 0; at >= 0; at--) {
    depth += Number(isToken(tokens[at], "END")) - Number(isToken(tokens[at], "CASE"));
    if (depth < 0) break;
  }
  return at;
}

/** The index of the first WHEN of the CASE at `start`. */
export const firstWhen = (tokens: readonly Token[], start: number): number =>
  tokens.findIndex((token, at) => at > start && isToken(token, "WHEN") && startOfCase(tokens, at) === start);

/** The start and the end of each item, between the commas in the brackets that open at `open`. */
export function itemsInBrackets(tokens: readonly Token[], open: number): [start: number, end: number][] {
  const close = closingBracket(tokens, open);
  const cuts = [open];
  for (let at = open + 1; at < close; at++) {
    if (isToken(tokens[at], "(", "[", "{")) at = closingBracket(tokens, at);
    else if (isToken(tokens[at], ",")) cuts.push(at);
  }
  return close === open + 1 ? [] : cuts.map((cut, at) => [cut + 1, cuts[at + 1] ?? close]);
}

export const endOf = (token: Token): number => token.offset + token.text.length;

/** The tokens of each statement that has any, without the semicolons. */
export function splitStatements(tokens: readonly Token[]): Token[][] {
  const statements: Token[][] = [[]];
  for (const token of tokens) {
    if (isToken(token, ";")) statements.push([]);
    else statements[statements.length - 1].push(token);
  }
  return statements.filter((statement) => statement.length > 0);
}

export function positionOf({ source, offset }: Pick<Token, "source" | "offset">): string {
  const lines = source.slice(0, offset).split(/\r\n?|\n/);
  return `line ${lines.length}, column ${Array.from(lines[lines.length - 1]).length + 1}`;
}

export function syntaxError(place: Pick<Token, "source" | "offset">, detail: string): MillraceError {
  return new MillraceError(`Syntax error at ${positionOf(place)}: ${detail}`);
}

export function checkClosed(tokens: readonly Token[]): void {
  const last = tokens.at(-1);
  if (last?.kind !== "unclosed") return;
  if (last.text.startsWith("/*")) throw syntaxError(last, "this comment never ends. Close it with */.");
  throw syntaxError(last, "this quote is never closed. To write a quote inside quotes, double it.");
}
