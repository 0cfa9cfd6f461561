// To test text and a timestamp for equality, DuckDB casts the text to TIMESTAMP, which drops its offset. It refuses to
// order the two, so a probe that orders the operands finds such a test. With one operand cast to TIMESTAMPTZ, DuckDB
// casts the other to that too, and applies the offset.
import { isTimestamp } from "../values.js";
import type { Warn } from "../../support/errors.js";
import { quoteIdentifier } from "../quote.js";
import {
  closingBracket,
  enclosingBracket,
  endOf,
  firstWhen,
  isToken,
  itemsInBrackets,
  positionOf,
  startOfCase,
  type Token,
} from "./tokens.js";

/** Has DuckDB check a version of the fragments. */
export interface Binder {
  /** Whether they can be bound. To that end, a file's column may take another of its types. */
  binds(fragments: string[]): Promise<boolean>;
  /** Why they cannot be bound with the types as they are. */
  errorOf(fragments: string[]): Promise<string | undefined>;
}

interface Equality {
  readonly at: number;
  /** The probe: what replaces the tokens at these indexes. */
  readonly probe: readonly (readonly [at: number, fragment: string])[];
  /** Probes that would overwrite one another are in different rounds. */
  readonly round?: number;
  /** The operand to cast, if the syntax has a place for a cast. */
  readonly operand?: readonly [start: number, end: number] | undefined;
}

const BEFORE_OPERAND =
  "( [ { , : := SELECT DISTINCT ALL WHERE ON BY HAVING QUALIFY AND OR NOT CASE WHEN THEN ELSE".split(" ");
const SYMBOLS = ["=", "!", "<", ">"];
const JOIN_TYPES = ["INNER", "LEFT", "RIGHT", "FULL", "OUTER", "SEMI", "ANTI"];
const TEXT = String.raw`\b(?:VARCHAR|JSON)\b`;
const TIMESTAMP = String.raw`\bTIMESTAMP(?:_M?S)?\b(?! WITH)`;
const MIXED = new RegExp(
  `^Cannot (?:compare|mix|combine) .*(?:${TEXT}.* and .*${TIMESTAMP}|${TIMESTAMP}.* and .*${TEXT})`,
);
const NESTED = /^.*(?:\[\]|STRUCT\(|MAP\()/;

function startOfOperand(tokens: readonly Token[], end: number): number {
  let at = end - 1;
  // The first token is a keyword, or stands for one.
  for (; at > 0 && !isToken(tokens[at], ...BEFORE_OPERAND); at--) {
    if (isToken(tokens[at], ")", "]", "}")) at = enclosingBracket(tokens, at);
    else if (isToken(tokens[at], "END") && !isToken(tokens[at - 1], ".")) at = startOfCase(tokens, at);
  }
  return at + 1;
}

/** Whether an operand is a constant that is no timestamp. Most are, and need no probe. */
function isPlainConstant(tokens: readonly Token[], at: number): boolean {
  const token = tokens.at(at);
  const isConstant =
    token?.kind === "value"
      ? ![token.value].flat().some(isTimestamp)
      : token?.kind === "string" || token?.kind === "number" || isToken(token, "TRUE", "FALSE", "NULL");
  return isConstant && (tokens.at(at + 1)?.kind !== "symbol" || isToken(tokens[at + 1], ")", ","));
}

/** An operator, whose tokens from `start` up to `end` become `probe`. */
const infix = (tokens: readonly Token[], start: number, end: number, probe: string): Equality => ({
  at: start,
  probe: tokens.slice(start, end).map((_, offset) => [start + offset, offset === 0 ? probe : ""]),
  operand: [startOfOperand(tokens, start), start],
});

const continuesOperator = (tokens: readonly Token[], at: number): boolean =>
  isToken(tokens[at - 1], ...SYMBOLS) && isToken(tokens[at], ...SYMBOLS) && endOf(tokens[at - 1]) === tokens[at].offset;

function symbolsAt(tokens: readonly Token[], at: number): Equality[] {
  if (continuesOperator(tokens, at)) return [];
  const end = at + (continuesOperator(tokens, at + 1) ? 2 : 1);
  const operator = tokens[at].text + (end > at + 1 ? tokens[at + 1].text : "");
  return ["=", "==", "!=", "<>"].includes(operator) && !isPlainConstant(tokens, end)
    ? [infix(tokens, at, end, "<")]
    : [];
}

/** DuckDB itself refuses the mix in a subquery or an array after IN. */
function inListAt(tokens: readonly Token[], at: number): Equality[] {
  const isList = isToken(tokens[at + 1], "(") && !isToken(tokens[at + 2], "SELECT", "WITH", "FROM", "VALUES");
  const starts = isList ? itemsInBrackets(tokens, at + 1).map(([start]) => start) : [];
  if (tokens[at + 1]?.kind === "value") starts.push(at + 1);
  if (starts.every((start) => isPlainConstant(tokens, start))) return [];
  return [infix(tokens, at - Number(isToken(tokens[at - 1], "NOT")), at + 1, "< coalesce")];
}

function simpleCaseAt(tokens: readonly Token[], at: number): Equality[] {
  const when = firstWhen(tokens, at);
  if (when <= at + 1 || isPlainConstant(tokens, when + 1)) return [];
  const probe = [
    [at, "CASE WHEN"],
    [when, "<"],
  ] as const;
  return [{ at, probe, operand: [at + 1, when] }];
}

function nullIfAt(tokens: readonly Token[], at: number): Equality[] {
  const operand = itemsInBrackets(tokens, at + 1).at(1);
  return operand && !isPlainConstant(tokens, operand[0]) ? [{ at, probe: [[at, "coalesce"]], operand }] : [];
}

/** An ASOF join orders by the last of its columns. */
function usingAt(tokens: readonly Token[], at: number): Equality[] {
  let join = at - 1;
  for (; join > 0 && !isToken(tokens[join], "JOIN"); join--) {
    if (isToken(tokens[join], ")")) join = enclosingBracket(tokens, join);
  }
  while (isToken(tokens[join - 1], ...JOIN_TYPES)) join--;
  if (join <= 0 || isToken(tokens[join - 1], "ASOF")) return [];
  const last = closingBracket(tokens, at + 1) - 1;
  const nameAt = (index: number): string => {
    const token = tokens[index];
    return token.kind === "name" ? quoteIdentifier(token.name) : token.text;
  };
  return itemsInBrackets(tokens, at + 1).map(([column], round) => ({
    at: column,
    round,
    probe: [
      [join, isToken(tokens[join + 1], "SEMI", "ANTI") ? "ASOF" : `ASOF ${tokens[join].text}`],
      [column, nameAt(last)],
      [last, nameAt(column)],
    ],
  }));
}

function equalitiesAt(tokens: readonly Token[], at: number): Equality[] {
  const [token, previous, next] = [tokens[at], tokens[at - 1], tokens[at + 1]];
  if (isToken(previous, ".")) return [];
  if (isToken(token, ...SYMBOLS)) return symbolsAt(tokens, at);
  if (isToken(token, "IN")) return inListAt(tokens, at);
  if (isToken(token, "CASE")) return simpleCaseAt(tokens, at);
  if (isToken(token, "NULLIF") && isToken(next, "(")) return nullIfAt(tokens, at);
  if (isToken(token, "USING") && isToken(next, "(")) return usingAt(tokens, at);
  const distinct = at + (isToken(next, "NOT") ? 2 : 1);
  const isDistinctFrom = isToken(token, "IS") && isToken(tokens[distinct], "DISTINCT");
  return isDistinctFrom && !isPlainConstant(tokens, distinct + 2) ? [infix(tokens, at, distinct + 2, "<")] : [];
}

function probed(written: readonly string[], equalities: readonly Equality[]): string[] {
  const fragments = [...written];
  for (const [at, fragment] of equalities.flatMap(({ probe }) => probe)) fragments[at] = fragment;
  return fragments;
}

/** The equalities that mix text and timestamps. Few do, so halves are ruled out at once. */
async function mixedAmong(equalities: readonly Equality[], fragments: string[], binder: Binder): Promise<Equality[]> {
  const error = await binder.errorOf(probed(fragments, equalities));
  if (error === undefined) return [];
  if (equalities.length > 1) {
    const [first, second] = [equalities.slice(0, equalities.length / 2), equalities.slice(equalities.length / 2)];
    return [...(await mixedAmong(first, fragments, binder)), ...(await mixedAmong(second, fragments, binder))];
  }
  if (!MIXED.test(error)) return [];
  return NESTED.test(error) ? [{ ...equalities[0], operand: undefined }] : [...equalities];
}

function withCasts(tokens: readonly Token[], written: string[], equalities: readonly Equality[]): string[] {
  const fragments = [...written];
  for (const [start, end] of equalities.flatMap(({ operand }) => (operand ? [operand] : []))) {
    // A translated call replaces its own first token, and the brackets and commas around its arguments.
    if (isToken(tokens[start - 1], "(", ",")) fragments[start] = `CAST(${fragments[start]}`;
    else fragments[start - 1] += " CAST(";
    // A changed fragment is followed by a space, which would split an operator of two tokens.
    const length = continuesOperator(tokens, end + 1) ? 2 : 1;
    fragments[end] = `AS TIMESTAMPTZ) ${fragments.slice(end, end + length).join("")}`;
    fragments.fill("", end + 1, end + length);
  }
  return fragments;
}

export async function withEqualitiesZoned(
  tokens: readonly Token[],
  fragments: string[],
  binder: Binder,
  warn: Warn,
): Promise<string[]> {
  const equalities = [...tokens.keys()].flatMap((at) => equalitiesAt(tokens, at));
  const mixed: Equality[] = [];
  for (const round of new Set(equalities.map(({ round = 0 }) => round))) {
    const together = equalities.filter((equality) => (equality.round ?? 0) === round);
    if ((await binder.errorOf(probed(fragments, together))) === undefined) continue;
    // The error may be the query's own.
    if (!(await binder.binds(fragments))) return fragments;
    mixed.push(...(await mixedAmong(together, fragments, binder)));
  }
  if (mixed.length === 0) return fragments;
  const zoned = withCasts(tokens, fragments, mixed);
  const isBound = (await binder.errorOf(zoned)) === undefined;
  for (const { at } of mixed.filter(({ operand }) => !operand || !isBound)) {
    warn(
      `The query compares text with a timestamp at ${positionOf(tokens[at])}, which ignores an offset such as +02:00 ` +
        `in the text. Cast the text to TIMESTAMP first.`,
    );
  }
  return isBound ? zoned : fragments;
}
