// Parses function calls: those with keywords among their arguments, and the clauses of aggregates and windows.
import type { TokenCursor } from "../../text/cursor.js";
import { isToken, type Token } from "../../text/tokens.js";
import { literalOf } from "../typed.js";
import {
  call,
  commaList,
  inBrackets,
  literal,
  parseDataType,
  parseExpression,
  parseNamed,
  parseValue,
} from "./expressions.js";
import type { Call, Expression, FrameBound, SortKey, WindowSpec } from "./tree.js";

type SpecialForm = (cursor: TokenCursor, token: Token) => Expression | undefined;

const TIME_UNITS = "YEAR QUARTER MONTH WEEK DAY DAYOFYEAR HOUR MINUTE SECOND MILLISECOND MICROSECOND".split(" ");
const TRIM_SIDES: Readonly<Record<string, string>> = { BOTH: "trim", LEADING: "ltrim", TRAILING: "rtrim" };

const wordAsText = (cursor: TokenCursor): Expression =>
  literal(cursor.current("a unit"), () => literalOf(cursor.take().text));

const parseCast: SpecialForm = (cursor, token) => {
  const operand = parseExpression(cursor);
  cursor.expect("AS");
  return { kind: "cast", token, operand, type: parseDataType(cursor), isTry: isToken(token, "TRY_CAST") };
};

/** Arguments with commas or these keywords between them. */
const separatedBy =
  (...keywords: string[]): SpecialForm =>
  (cursor, token) => {
    const args = [parseValue(cursor)];
    while (cursor.accept(",", ...keywords)) args.push(parseValue(cursor));
    return call(token, token.text.toLowerCase(), ...args);
  };

const withUnit =
  (name: string): SpecialForm =>
  (cursor, token) => {
    const isUnit = isToken(cursor.peek(), ...TIME_UNITS) && cursor.argumentCount() === 3;
    return isUnit
      ? call(token, name, wordAsText(cursor), ...(cursor.take(), commaList(cursor, parseValue)))
      : undefined;
  };

const SPECIAL_FORMS = new Map<string, SpecialForm>([
  ["cast", parseCast],
  ["try_cast", parseCast],
  ["substr", separatedBy("FROM", "FOR")],
  ["substring", separatedBy("FROM", "FOR")],
  ["overlay", separatedBy("PLACING", "FROM", "FOR")],
  ["position", separatedBy("IN")],
  ...["timestampadd", "dateadd", "date_add"].map((name) => [name, withUnit("timestampadd")] as const),
  ...["timestampdiff", "datediff", "date_diff", "timediff"].map((name) => [name, withUnit("timestampdiff")] as const),
  [
    "extract",
    (cursor, token) => {
      const field = cursor.peek()?.kind === "word" ? wordAsText(cursor) : parseValue(cursor);
      cursor.expect("FROM", ",");
      return call(token, "extract", field, parseValue(cursor));
    },
  ],
  [
    "trim",
    (cursor, token) => {
      const side = isToken(cursor.peek(), ...Object.keys(TRIM_SIDES)) ? cursor.take().text.toUpperCase() : "BOTH";
      cursor.accept("FROM");
      return { ...(separatedBy("FROM")(cursor, token) as Call), name: TRIM_SIDES[side] };
    },
  ],
]);

export function parseSortKey(cursor: TokenCursor): SortKey {
  const expression = parseExpression(cursor);
  const isDescending = cursor.sees("DESC");
  cursor.accept("ASC", "DESC");
  const areNullsLast = cursor.accept("NULLS LAST") || (!cursor.accept("NULLS FIRST") && isDescending);
  return { expression, order: `${isDescending ? "DESC" : "ASC"} NULLS ${areNullsLast ? "LAST" : "FIRST"}` };
}

function parseBound(cursor: TokenCursor): FrameBound {
  const words = ["UNBOUNDED PRECEDING", "UNBOUNDED FOLLOWING", "CURRENT ROW"].find((each) => cursor.accept(each));
  if (words) return { words };
  const offset = parseValue(cursor);
  const isBefore = cursor.sees("PRECEDING");
  cursor.expect("PRECEDING", "FOLLOWING");
  return { offset, words: isBefore ? "PRECEDING" : "FOLLOWING" };
}

export function parseWindow(cursor: TokenCursor): WindowSpec {
  const partitionBy = cursor.accept("PARTITION BY", "DISTRIBUTE BY") ? commaList(cursor, parseExpression) : [];
  const orderBy = cursor.accept("ORDER BY", "SORT BY") ? commaList(cursor, parseSortKey) : [];
  const unit = ["ROWS", "RANGE"].find((each) => cursor.accept(each));
  if (!unit) return { partitionBy, orderBy };
  const hasEnd = cursor.accept("BETWEEN");
  const start = parseBound(cursor);
  const end = hasEnd ? (cursor.expect("AND"), parseBound(cursor)) : { words: "CURRENT ROW" };
  return { partitionBy, orderBy, frame: { unit, bounds: [start, end] } };
}

const acceptNulls = (cursor: TokenCursor): boolean => !cursor.accept("RESPECT NULLS") && cursor.accept("IGNORE NULLS");

export function parseCall(cursor: TokenCursor): Expression {
  const token = cursor.take();
  const name = token.text.toLowerCase();
  cursor.expect("(");
  const special = SPECIAL_FORMS.get(name)?.(cursor, token);
  if (special) return (cursor.expect(")"), special);
  const isDistinct = !cursor.accept("ALL") && cursor.accept("DISTINCT");
  const countsRows = name === "count" && cursor.sees("* )") && !isDistinct;
  const args = countsRows
    ? [literal(cursor.take(), () => literalOf(1))]
    : cursor.sees(")")
      ? []
      : commaList(cursor, name === "struct" ? parseNamed : parseExpression);
  const ignoresInside = acceptNulls(cursor);
  if (!cursor.accept(")")) throw cursor.expected("a comma or )");
  const withinGroup = cursor.accept("WITHIN GROUP ( ORDER BY") ? commaList(cursor, parseSortKey) : undefined;
  if (withinGroup) cursor.expect(")");
  const filter = cursor.accept("FILTER ( WHERE") ? parseExpression(cursor) : undefined;
  if (filter) cursor.expect(")");
  const ignoresNulls = acceptNulls(cursor) || ignoresInside;
  const hasWindow = cursor.accept("OVER");
  const over = !hasWindow ? undefined : cursor.sees("(") ? inBrackets(cursor, parseWindow) : cursor.name("a window");
  return { kind: "call", token, name, args, isDistinct, ignoresNulls, withinGroup, filter, over };
}
