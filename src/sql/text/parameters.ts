// Replaces parameter markers with tokens that carry the values. A value is never spliced into the SQL text.
import { MillraceError } from "../../support/errors.js";
import { nearName } from "../../support/options.js";
import { show } from "../../support/show.js";
import type { Relation } from "../relation.js";
import { endOf, isToken, positionOf, type Token, unquote } from "./tokens.js";

/** An array for `?` and `$1`, or an object for `:name` and `$name`. */
export type SqlParameters = readonly unknown[] | Readonly<Record<string, unknown>>;

/** A parameter that stands for a table. */
export class TableParameter {
  constructor(readonly relation: Relation) {}
}

/**
 * In `{a:b}`, `list[1:n]` and `alias:column` the colon directly follows an operand. The colon of a named parameter does
 * not.
 */
function startsNamedParameter(tokens: readonly Token[], index: number, parameters: SqlParameters): boolean {
  const [before, colon, name] = [tokens[index - 1], tokens[index], tokens[index + 1]];
  if (!before || !isToken(colon, ":") || name?.kind !== "word" || name.offset !== endOf(colon)) return false;
  if (isToken(before, "[")) return !Array.isArray(parameters) && Object.hasOwn(parameters, name.text);
  return endOf(before) < colon.offset || (before.kind === "symbol" && !isToken(before, ")", "]", "}"));
}

function withNamedMarkers(tokens: readonly Token[], parameters: SqlParameters): Token[] {
  const joined: Token[] = [];
  for (let index = 0; index < tokens.length; index++) {
    const token = tokens[index];
    if (!startsNamedParameter(tokens, index, parameters)) joined.push(token);
    else joined.push({ ...token, kind: "parameter", text: `:${tokens[++index].text}` });
  }
  return joined;
}

function missingValue(marker: Token, key: string, parameters: SqlParameters): MillraceError {
  const isPositional = /^-?\d+$/.test(key);
  const near = isPositional || Array.isArray(parameters) ? undefined : nearName(key, Object.keys(parameters));
  const cure =
    near && near !== key
      ? `Did you mean "${near}"?`
      : `Give ${isPositional ? "an array of values" : `an object with "${key}"`} after the text, with null for NULL.`;
  return new MillraceError(`The parameter ${marker.text} at ${positionOf(marker)} has no value. ${cure}`);
}

function withValues(tokens: readonly Token[], parameters: SqlParameters): Token[] {
  const values = new Map(Object.entries(parameters));
  const unused = new Set(Array.isArray(parameters) ? values.keys() : []);
  let questionMarks = 0;
  const filled = tokens.map((token): Token => {
    if (token.kind !== "parameter") return token;
    const label = token.text.slice(1) || String(++questionMarks);
    const key = /^\d+$/.test(label) ? String(Number(label) - 1) : label;
    const value: unknown = values.get(key);
    if (value === undefined) throw missingValue(token, key, parameters);
    unused.delete(key);
    if (value instanceof TableParameter) return { ...token, kind: "table", relation: value.relation };
    return { ...token, kind: "value", value: Array.isArray(value) ? [...(value as unknown[])] : value };
  });
  for (const key of unused) {
    throw new MillraceError(
      `The SQL has no place for its value number ${Number(key) + 1}, ${show(values.get(key))}. ` +
        `A parameter must stand outside quotes and comments.`,
    );
  }
  return filled;
}

/** The tokens for the argument of `IDENTIFIER(…)`: a name with dots, or an array of its parts. */
function nameTokens(argument: Token): Token[] {
  const value = argument.kind === "value" ? argument.value : unquote(argument.text);
  const parts: unknown = typeof value === "string" ? value.split(".") : value;
  if (!Array.isArray(parts) || parts.length === 0 || !parts.every((part) => typeof part === "string" && part !== "")) {
    throw new MillraceError(`IDENTIFIER at ${positionOf(argument)} needs a name, but got ${show(value)}.`);
  }
  const place = { source: argument.source, offset: argument.offset };
  return parts
    .flatMap((name: string): Token[] => [
      { ...place, kind: "symbol", text: "." },
      { ...place, kind: "name", name, isGiven: true, text: `\`${name}\`` },
    ])
    .slice(1);
}

function withIdentifiers(tokens: readonly Token[]): Token[] {
  const result: Token[] = [];
  for (let index = 0; index < tokens.length; index++) {
    const argument = tokens[index + 2];
    const isCall =
      isToken(tokens[index], "IDENTIFIER") && isToken(tokens[index + 1], "(") && isToken(tokens[index + 3], ")");
    if (isCall && (argument.kind === "value" || argument.text.startsWith("'"))) {
      result.push(...nameTokens(argument));
      index += 3;
    } else result.push(tokens[index]);
  }
  return result;
}

export function withParameters(tokens: readonly Token[], parameters: SqlParameters = []): Token[] {
  return withIdentifiers(withValues(withNamedMarkers(tokens, parameters), parameters));
}
