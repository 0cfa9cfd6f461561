// Parses Spark's expressions. An operator becomes a call, so that one table translates both.
import { MillraceError } from "../../../support/errors.js";
import { parseType } from "../../schema.js";
import type { TokenCursor } from "../../text/cursor.js";
import { endOf, isToken, syntaxError, type Token } from "../../text/tokens.js";
import { cast } from "../cast.js";
import { Refusal } from "../refusal.js";
import { literalOf, NULL, type Typed } from "../typed.js";
import { DATE, intervalType, type SparkType, TIMESTAMP, TIMESTAMP_NTZ, typeName } from "../types.js";
import { parseCall } from "./calls.js";
import { intervalOfFields, intervalOfUnits, numberOf, stringOf, unitOf } from "./literals.js";
import { parseQuery, RESERVED, startsQuery } from "./queries.js";
import type { Call, Expression } from "./tree.js";

/** From the loosest to the tightest. The tokenizer gives each character of an operator as a token. */
const COMPARISONS = ["< = >", "< >", "< =", "> =", "! =", "= =", "=", "<", ">"];
const ARITHMETIC = [["|"], ["^"], ["&"], ["> > >", "< <", "> >"], ["| |", "+", "-"], ["*", "/", "%", "DIV"]];
const OPERATORS = [...COMPARISONS, ...ARITHMETIC.flat()].sort((a, b) => b.length - a.length);
const TYPED_LITERALS: Readonly<Record<string, SparkType>> = {
  DATE,
  TIMESTAMP,
  TIMESTAMP_NTZ,
  TIMESTAMP_LTZ: TIMESTAMP,
};

export const call = (token: Token, name: string, ...args: Expression[]): Call => ({ kind: "call", token, name, args });

export function literal(token: Token, read: () => Typed, text?: string): Expression {
  try {
    const value = read();
    return { kind: "literal", token, literal: value, text: text ?? String(value.value) };
  } catch (error) {
    throw error instanceof Refusal ? syntaxError(token, `${error.message}.`) : error;
  }
}

export function commaList<Item>(cursor: TokenCursor, item: (cursor: TokenCursor) => Item): Item[] {
  const items = [item(cursor)];
  while (cursor.accept(",")) items.push(item(cursor));
  return items;
}

export function parseExpression(cursor: TokenCursor): Expression {
  const parseNot = (): Expression => {
    const token = cursor.current("an expression");
    return cursor.accept("NOT", "!") ? call(token, "not", parseNot()) : parsePredicate(cursor);
  };
  return chain(cursor, ["OR"], () => chain(cursor, ["AND"], parseNot));
}

function chain(cursor: TokenCursor, operators: readonly string[], operand: () => Expression): Expression {
  for (let left = operand(); ;) {
    const token = cursor.peek();
    const operator = token?.kind === "word" ? token.text.toUpperCase() : OPERATORS.find((each) => cursor.sees(each));
    if (!operator || !operators.includes(operator)) return left;
    cursor.expect(operator);
    left = call(token!, operator.replaceAll(" ", "").toLowerCase(), left, operand());
  }
}

export function parseValue(cursor: TokenCursor): Expression {
  const level = (depth: number): Expression =>
    depth === ARITHMETIC.length ? parseUnary(cursor) : chain(cursor, ARITHMETIC[depth], () => level(depth + 1));
  return chain(cursor, COMPARISONS, () => level(0));
}

function parseIs(cursor: TokenCursor, token: Token, left: Expression): Expression {
  if (cursor.accept("NULL", "UNKNOWN")) return call(token, "isnull", left);
  if (cursor.accept("DISTINCT FROM")) return call(token, "not", call(token, "<=>", left, parseValue(cursor)));
  if (!cursor.sees("TRUE") && !cursor.sees("FALSE")) throw cursor.expected("NULL, TRUE, FALSE or DISTINCT FROM");
  return call(token, "<=>", left, parsePrimary(cursor));
}

function parseIn(cursor: TokenCursor, token: Token, left: Expression): Expression {
  if (cursor.peek()?.kind === "value") return call(token, "in", left, parsePrimary(cursor));
  if (!startsQuery(cursor, 1)) return call(token, "in", left, ...cursor.list(() => parseExpression(cursor)));
  const operands = left.kind === "call" && left.name === "struct" ? left.args : [left];
  return { kind: "inQuery", token, operands, query: inBrackets(cursor, parseQuery) };
}

function parseMatch(cursor: TokenCursor, token: Token, left: Expression, isNegated: boolean): Expression {
  const name = token.text.toLowerCase();
  const negated = (test: Expression): Expression => (isNegated ? call(token, "not", test) : test);
  const joiner = cursor.accept("ANY", "SOME") ? "or" : cursor.accept("ALL") ? "and" : undefined;
  if (joiner) {
    const tests = cursor.list(() => negated(call(token, name, left, parseExpression(cursor))));
    return tests.reduce((all, test) => call(token, joiner, all, test));
  }
  const pattern = parseValue(cursor);
  return negated(call(token, name, left, pattern, ...(cursor.accept("ESCAPE") ? [parsePrimary(cursor)] : [])));
}

function parsePredicate(cursor: TokenCursor): Expression {
  const left = parseValue(cursor);
  const isNegated = cursor.accept("NOT");
  const token = cursor.peek()!;
  const negated = (test: Expression, isNot = isNegated): Expression => (isNot ? call(token, "not", test) : test);
  if (cursor.accept("IN")) return negated(parseIn(cursor, token, left));
  if (cursor.accept("LIKE", "ILIKE", "RLIKE", "REGEXP")) return parseMatch(cursor, token, left, isNegated);
  if (cursor.accept("BETWEEN")) {
    const least = parseValue(cursor);
    cursor.expect("AND");
    return negated(call(token, "between", left, least, parseValue(cursor)));
  }
  if (isNegated) throw cursor.expected("IN, LIKE, RLIKE or BETWEEN");
  if (cursor.accept("IS NOT")) return negated(parseIs(cursor, token, left), true);
  return cursor.accept("IS") ? parseIs(cursor, token, left) : left;
}

function parseUnary(cursor: TokenCursor): Expression {
  const token = cursor.current("an expression");
  if (cursor.accept("-")) {
    return cursor.peek()?.kind === "number"
      ? parseSuffixes(cursor, parseNumber(cursor, "-"))
      : call(token, "negative", parseUnary(cursor));
  }
  if (cursor.accept("+", "~")) return call(token, token.text === "+" ? "positive" : "~", parseUnary(cursor));
  return parseSuffixes(cursor, parsePrimary(cursor));
}

function parseSuffixes(cursor: TokenCursor, primary: Expression): Expression {
  for (let operand = primary; ;) {
    const token = cursor.peek()!;
    if (cursor.accept("::")) operand = { kind: "cast", token, operand, type: parseDataType(cursor), isTry: false };
    else if (cursor.accept("."))
      operand = call(
        token,
        ".",
        operand,
        literal(token, () => literalOf(cursor.name("a field's name"))),
      );
    else if (!cursor.accept("[")) return operand;
    else {
      operand = call(token, "[]", operand, parseValue(cursor));
      cursor.expect("]");
    }
  }
}

export function inBrackets<Inner>(cursor: TokenCursor, inner: (cursor: TokenCursor) => Inner): Inner {
  cursor.expect("(");
  const result = inner(cursor);
  cursor.expect(")");
  return result;
}

function takeUnit(cursor: TokenCursor): NonNullable<ReturnType<typeof unitOf>>[0] {
  const unit = unitOf(cursor.peek()?.text ?? "");
  if (!unit) throw cursor.expected("a unit, such as DAY");
  cursor.take();
  return unit[0];
}

export function parseDataType(cursor: TokenCursor): SparkType {
  const first = cursor.current("a type");
  if (cursor.accept("INTERVAL"))
    return intervalType(takeUnit(cursor), cursor.accept("TO") ? takeUnit(cursor) : undefined);
  if (isToken(first, "TEXT", "BOOL", "HUGEINT"))
    throw cursor.expected("one of Spark's types, such as STRING or BOOLEAN");
  if (cursor.accept("TIMESTAMP_NTZ")) return TIMESTAMP_NTZ;
  let last = cursor.take();
  for (let depth = 0; depth > 0 || cursor.sees("(") || (cursor.sees("<") && isToken(last, "ARRAY", "MAP", "STRUCT"));) {
    last = cursor.take("the end of the type");
    depth += Number(isToken(last, "(", "<")) - Number(isToken(last, ")", ">"));
  }
  try {
    return parseType(first.source.slice(first.offset, endOf(last)));
  } catch (error) {
    throw error instanceof MillraceError ? syntaxError(first, error.message.replace("The schema", "the type")) : error;
  }
}

function parseNumber(cursor: TokenCursor, sign = ""): Expression {
  const token = cursor.take();
  const hasSuffix = cursor.peek()?.kind === "word" && cursor.peek()!.offset === endOf(token);
  const suffix = hasSuffix ? cursor.take().text : "";
  return literal(token, () => numberOf(sign + token.text + suffix), sign + token.text);
}

/** Strings that follow each other are one string. */
function takeString(cursor: TokenCursor): string {
  let text = "";
  while (cursor.peek()?.kind === "string") text += stringOf(cursor.take().text);
  return text;
}

function parseInterval(cursor: TokenCursor): Expression {
  const token = cursor.take();
  const seesAmount = (): boolean => {
    const ahead = isToken(cursor.peek(), "-", "+") ? 1 : 0;
    return /string|number/.test(cursor.peek(ahead)?.kind ?? "") && !!unitOf(cursor.peek(ahead + 1)?.text ?? "");
  };
  function read(): Typed {
    const words: string[] = [];
    while (seesAmount()) {
      const isNegative = cursor.sees("-");
      cursor.accept("-", "+");
      const written = cursor.peek()?.kind === "string" ? takeString(cursor).trim() : cursor.take().text;
      const amount = isNegative ? `-${written}`.replace("--", "") : written;
      if (isToken(cursor.peek(1), "TO"))
        return intervalOfFields(amount, takeUnit(cursor), (cursor.take(), takeUnit(cursor)));
      words.push(amount, cursor.take().text);
    }
    return intervalOfUnits(words.length > 0 ? words.join(" ") : takeString(cursor));
  }
  const interval = literal(token, read);
  const written = token.source.slice(token.offset, endOf(cursor.peek(-1)!));
  return interval.kind === "literal" ? { ...interval, text: written } : interval;
}

function parseCase(cursor: TokenCursor): Expression {
  const token = cursor.take();
  const subject = cursor.sees("WHEN") ? undefined : parseExpression(cursor);
  const args: Expression[] = [];
  do {
    cursor.expect("WHEN");
    const condition = parseExpression(cursor);
    cursor.expect("THEN");
    args.push(subject ? call(token, "=", subject, condition) : condition, parseExpression(cursor));
  } while (cursor.sees("WHEN"));
  if (cursor.accept("ELSE")) args.push(parseExpression(cursor));
  cursor.expect("END");
  return call(token, "when", ...args);
}

/** An expression with an optional alias. A generator may have several, as in `AS (key, value)`. */
export function parseNamed(cursor: TokenCursor): Expression {
  const operand = parseExpression(cursor);
  const hasAs = cursor.accept("AS");
  const token = cursor.peek();
  const isAlias = token?.kind === "name" || (token?.kind === "word" && !RESERVED.has(token.text.toUpperCase()));
  if (!hasAs && !isAlias) return operand;
  const names = cursor.sees("(") ? cursor.list(() => cursor.name("an alias")) : [cursor.name("an alias")];
  return { kind: "alias", token: operand.token, operand, names };
}

function parseName(cursor: TokenCursor): Expression {
  const token = cursor.current("an expression");
  const parts: string[] = [];
  do {
    if (cursor.accept("*")) {
      const hasExcept = cursor.sees("EXCEPT (") && !startsQuery(cursor, 2) && cursor.accept("EXCEPT");
      return {
        kind: "star",
        token,
        qualifier: parts,
        except: hasExcept ? cursor.list(() => cursor.name("a column")) : [],
      };
    }
    parts.push(cursor.name("an expression"));
  } while (cursor.accept("."));
  return { kind: "name", token, parts };
}

function parseLambda(cursor: TokenCursor): Expression | undefined {
  let ahead = 1;
  if (cursor.sees("("))
    while (cursor.peek(ahead) && isToken(cursor.peek(ahead + 1), ",", ")") && !isToken(cursor.peek(ahead - 1), ")"))
      ahead += 2;
  if (!isToken(cursor.peek(ahead), "-") || !isToken(cursor.peek(ahead + 1), ">")) return undefined;
  const token = cursor.peek()!;
  const variables = cursor.sees("(") ? cursor.list(() => cursor.name("a variable")) : [cursor.name("a variable")];
  cursor.expect("- >");
  return { kind: "lambda", token, variables, body: parseExpression(cursor) };
}

function parseWord(cursor: TokenCursor, token: Token): Expression {
  const word = token.text.toUpperCase();
  const next = cursor.peek(1);
  if (cursor.accept("NULL")) return literal(token, () => NULL, "NULL");
  if (cursor.accept("TRUE", "FALSE")) return literal(token, () => literalOf(word === "TRUE"));
  if (word === "CASE") return parseCase(cursor);
  if (word === "INTERVAL" && (/string|number/.test(next?.kind ?? "") || isToken(next, "-", "+")))
    return parseInterval(cursor);
  if (next?.kind === "string" && (Object.hasOwn(TYPED_LITERALS, word) || word === "X")) {
    cursor.take();
    const text = takeString(cursor);
    if (word === "X")
      return call(
        token,
        "unhex",
        literal(token, () => literalOf(text)),
      );
    return literal(
      token,
      () => cast(literalOf(text), TYPED_LITERALS[word]),
      `${typeName(TYPED_LITERALS[word]).toUpperCase()} '${text}'`,
    );
  }
  if (word === "EXISTS" && startsQuery(cursor, 2))
    return { kind: "exists", token: cursor.take(), query: inBrackets(cursor, parseQuery) };
  if (isToken(next, "(")) return parseCall(cursor);

  if (isToken(token, "FROM", "WHERE", "SELECT", "THEN", "WHEN")) throw cursor.expected("an expression");
  return parseName(cursor);
}

function parsePrimary(cursor: TokenCursor): Expression {
  const token = cursor.current("an expression");
  const lambda = parseLambda(cursor);
  if (lambda) return lambda;
  if (token.kind === "value") return { kind: "parameter", token: cursor.take(), value: token.value };
  if (token.kind === "number") return parseNumber(cursor);
  if (token.kind === "string") return literal(token, () => literalOf(takeString(cursor)));
  if (token.kind === "word") return parseWord(cursor, token);
  if (!cursor.sees("(")) return parseName(cursor);
  if (startsQuery(cursor, 1)) return { kind: "subquery", token, query: inBrackets(cursor, parseQuery) };
  const items = cursor.list(() => parseNamed(cursor));
  return items.length === 1 && items[0].kind !== "alias" ? items[0] : call(token, "struct", ...items);
}
