// DuckDB drops the offset of text such as 2024-03-09T10:00:00+02:00 when it reads that as a TIMESTAMP. It applies the
// offset for a TIMESTAMPTZ, so the default dialect goes by way of one.
import { sqlErrorIn } from "../engine/errors.js";
import type { Query } from "../query.js";
import type { RewrittenQuery } from "./rewritten-query.js";
import {
  closingBracket,
  enclosingBracket,
  firstWhen,
  isToken,
  itemsInBrackets,
  startOfCase,
  type Token,
} from "./tokens.js";

const TIMESTAMP_TYPES = ["TIMESTAMP", "DATETIME", "TIMESTAMP_S", "TIMESTAMP_MS", "TIMESTAMP_US"];
const WITH_OFFSET = /^\s*\d{4,}[-/]\d\d?[-/]\d\d?[ T]\d\d?:\d\d?(?::[\d.]+)?\s*[+-](?!00:?0*\s*$)\d\d[\d:]*\s*$/;

export const hasOffset = (value: unknown): boolean => typeof value === "string" && WITH_OFFSET.test(value);

export const inUtc = (sql: string): string => `CAST(CAST(${sql} AS TIMESTAMPTZ) AS TIMESTAMP)`;

const holdsOffset = (token: Token): boolean =>
  token.kind === "value"
    ? [token.value].flat().some(hasOffset)
    : /^['"]/.test(token.text) && hasOffset(token.text.slice(1, -1));

/** The index after the type that starts at `start`, such as `TIMESTAMP(3)[]`. */
function endOfType(tokens: readonly Token[], start: number): number {
  let end = start + 1;
  if (isToken(tokens[end], "(")) end = closingBracket(tokens, end) + 1;
  if (isToken(tokens[end], "WITH", "WITHOUT") && isToken(tokens[end + 1], "TIME")) end += 3;
  while (isToken(tokens[end], "[")) end = closingBracket(tokens, end) + 1;
  return end;
}

/** The type with TIMESTAMPTZ for each TIMESTAMP, if it has any. */
function zonedType(
  tokens: readonly Token[],
  fragments: readonly string[],
  start: number,
  end: number,
): string | undefined {
  const words: string[] = [];
  let hasTimestamp = false;
  for (let at = start; at < end; at++) {
    // A word that another word follows is a field's name, or the start of WITH TIME ZONE.
    const isType =
      isToken(tokens[at], ...TIMESTAMP_TYPES) &&
      (at + 1 === end || tokens[at + 1].kind !== "word" || isToken(tokens[at + 1], "WITHOUT"));
    words.push(isType ? "TIMESTAMPTZ" : fragments[at]);
    if (!isType) continue;
    hasTimestamp = true;
    if (isToken(tokens[at + 1], "(")) at += 3;
    if (isToken(tokens[at + 1], "WITHOUT")) at += 3;
  }
  return hasTimestamp ? words.join(" ") : undefined;
}

/** Where the operand before `end` starts, if it is a name such as `t.s`. */
function startOfName(tokens: readonly Token[], end: number): number | undefined {
  let start = end - 1;
  while (isToken(tokens[start - 1], ".")) start -= 2;
  const isName = (token: Token | undefined): boolean => /^(?:word|name)$/.test(token?.kind ?? "");
  const endsOtherSyntax =
    isToken(tokens[start], "END", "ZONE", "PRECISION") || isToken(tokens[start - 1], "::", "OVER");
  return isName(tokens[start]) && isName(tokens[end - 1]) && !endsOtherSyntax ? start : undefined;
}

/** A cast by way of TIMESTAMPTZ takes five times as long, so these macros use it only for text with an offset. */
async function defineCasts(query: Query): Promise<void> {
  const needsZone = `typeof(x) IN ('VARCHAR', 'JSON') AND regexp_matches(CAST(x AS VARCHAR), ':[\\d.]+\\s*[+-]\\d')`;
  // DuckDB takes an offset after a space for the name of a zone.
  const text = `regexp_replace(trim(CAST(x AS VARCHAR), '"'), '\\s+([+-])', '\\1')`;
  for (const cast of ["CAST", "TRY_CAST"]) {
    const body = `if(${needsZone}, make_timestamp(epoch_us(${cast}(${text} AS TIMESTAMPTZ))), ${cast}(x AS TIMESTAMP))`;
    await query.run(`CREATE TEMP MACRO IF NOT EXISTS millrace_${cast}(x) AS ${body}`);
  }
}

function amendCasts(tokens: readonly Token[], fragments: string[]): void {
  for (const [at, token] of tokens.entries()) {
    if (isToken(token, ...TIMESTAMP_TYPES) && !isToken(tokens[at - 1], "::")) {
      const end = endOfType(tokens, at);
      if (tokens[end]?.kind === "string" && holdsOffset(tokens[end])) {
        const literal = `CAST(CAST(${fragments[end]} AS TIMESTAMPTZ) AS ${fragments.slice(at, end).join(" ")})`;
        fragments.fill("", at, end + 1)[at] = literal;
      }
    }
    if (!isToken(token, "::", "AS") || !isToken(tokens[at + 1], ...TIMESTAMP_TYPES, "STRUCT", "MAP")) continue;
    const end = endOfType(tokens, at + 1);
    const zoned = zonedType(tokens, fragments, at + 1, end);
    const keyword = enclosingBracket(tokens, at) - 1;
    const isCast = token.text === "::" || isToken(tokens[keyword], "CAST", "TRY_CAST");
    if (!zoned || !isCast) continue;
    const isPlain = end === at + 2 && isToken(tokens[at + 1], "TIMESTAMP", "DATETIME");
    const start = token.text === "::" ? startOfName(tokens, at) : keyword;
    if (isPlain && start !== undefined) {
      const macro = `millrace_${isToken(tokens[start], "TRY_CAST") && start === keyword ? "TRY_CAST" : "CAST"}`;
      fragments[start] = token.text === "::" ? `${macro}(${fragments[start]}` : macro;
      fragments.splice(at, 2, token.text === "::" ? ")" : "", "");
    } else if (token.text === "::") {
      fragments[at] = `::${zoned}::`;
    } else {
      fragments[keyword] = `${tokens[keyword].text}(${fragments[keyword]}`;
      fragments[at] = `AS ${zoned}) AS`;
    }
  }
}

/**
 * A string literal adapts to what is beside it, but a VARCHAR does not, and cannot be ordered against a timestamp. So
 * with this change, the query fails to bind if the literal at `at` is read as a timestamp.
 */
function makeStrict(tokens: readonly Token[], fragments: string[], at: number, text: string): void {
  const strict = "CAST(NULL AS VARCHAR)";
  const open = enclosingBracket(tokens, at);
  if (isToken(tokens[at - 1], "IN")) return void fragments.splice(at - 1, 2, "<", strict);
  if (isToken(tokens[open - 1], "IN") && isToken(tokens[at - 1], "(", ",")) {
    fragments.fill("", isToken(tokens[open - 2], "NOT") ? open - 2 : open - 1, closingBracket(tokens, open) + 1)[open] =
      `< ${strict}`;
    return;
  }
  fragments[at] = `CAST(${text} AS VARCHAR)`;
  if (isToken(tokens[at - 1], "FROM") && isToken(tokens[at - 2], "DISTINCT")) {
    fragments.fill("", isToken(tokens[at - 3], "NOT") ? at - 4 : at - 3, at)[at - 1] = "<";
  }
  // These compare the literal with their first operand, or cast it to that one's type.
  if (
    isToken(tokens[open - 1], "NULLIF", "LAG", "LEAD") &&
    isToken(tokens[at - 1], ",") &&
    isToken(tokens[at + 1], ")")
  ) {
    fragments[open] = `(coalesce(${strict},`;
    fragments[itemsInBrackets(tokens, open)[0][1]] = "),";
  }
  const start = isToken(tokens[at - 1], "WHEN") && isToken(tokens[at + 1], "THEN") ? startOfCase(tokens, at) : -1;
  if (start >= 0) {
    fragments[start] = `CASE coalesce(${strict},`;
    fragments[firstWhen(tokens, start)] = ") WHEN";
  }
  for (const step of [-1, 1]) {
    let end = at + step;
    while (isToken(tokens[end], "=", "!", "<", ">")) fragments[(end += step) - step] = "";
    if (end !== at + step) fragments[at + step] = " < ";
  }
}

function literalInUtc(token: Token, tokens: readonly Token[], at: number, sql: string): string {
  if (token.kind !== "value" || !Array.isArray(token.value)) return inUtc(sql);
  const list = `SELECT ${inUtc("item")} FROM unnest([${sql.replace(/^\(|\)$/g, "")}]) AS listed(item)`;
  return isToken(tokens[at - 1], "IN") ? `(${list})` : list;
}

/** `bind` has DuckDB check a version of the fragments. */
export async function withOffsetsApplied(
  query: Query,
  { tokens, fragments: written }: RewrittenQuery,
  bind: (fragments: string[]) => Promise<unknown>,
): Promise<string[]> {
  const fragments = [...written];
  amendCasts(tokens, fragments);
  if (fragments.some((fragment, at) => fragment !== written[at])) await defineCasts(query);
  const errorWith = async (change: (tried: string[]) => void): Promise<string | undefined> => {
    const tried = [...fragments];
    change(tried);
    return (await sqlErrorIn(bind(tried)))?.detail;
  };
  // A long VALUES list has many literals that are only text, so halves are ruled out at once.
  async function amendLiterals(places: readonly number[]): Promise<void> {
    const error = await errorWith((tried) => places.forEach((at) => makeStrict(tokens, tried, at, fragments[at])));
    if (error === undefined) return;
    if (places.length > 1) {
      await amendLiterals(places.slice(0, places.length / 2));
      return amendLiterals(places.slice(places.length / 2));
    }
    const [at] = places;
    const amended = literalInUtc(tokens[at], tokens, at, fragments[at]);
    const isTimestamp = /\bTIMESTAMP|^No function matches|best candidate/.test(error);
    if (isTimestamp && (await errorWith((tried) => (tried[at] = amended))) === undefined) fragments[at] = amended;
  }
  const literals = [...tokens.keys()].filter((at) => fragments[at] !== "" && holdsOffset(tokens[at]));
  if (literals.length > 0) await amendLiterals(literals);
  return fragments;
}
