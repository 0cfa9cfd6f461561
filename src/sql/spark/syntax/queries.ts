// Parses Spark's queries.
import { foldCase } from "../../schema.js";
import { TokenCursor } from "../../text/cursor.js";
import { isToken, syntaxError, type Token, unquote } from "../../text/tokens.js";
import { parseCall, parseSortKey, parseWindow } from "./calls.js";
import { commaList, inBrackets, parseExpression, parseNamed, parseValue } from "./expressions.js";
import type { Call, Expression, From, Join, QueryBody, QueryTree, Select, TableAlias } from "./tree.js";

/** The clauses that Spark has and that are not translated. */
const UNSUPPORTED = [
  "TABLESAMPLE",
  "UNPIVOT",
  "QUALIFY",
  "RECURSIVE",
  "TRANSFORM",
  "CLUSTER",
  "DISTRIBUTE",
  "SORT",
  "COLLATE",
];

/** The words that can follow an expression or a table, and so are not its alias. */
export const RESERVED: ReadonlySet<string> = new Set([
  ...UNSUPPORTED,
  ...`FROM WHERE GROUP HAVING WINDOW ORDER LIMIT OFFSET UNION INTERSECT EXCEPT MINUS LATERAL PIVOT FOR SELECT
    JOIN INNER CROSS LEFT RIGHT FULL SEMI ANTI NATURAL ON USING`.split(/\s+/),
]);

const JOIN_TYPES: readonly [Join["type"], ...string[]][] = [
  ["INNER", "JOIN", "INNER JOIN", "CROSS JOIN"],
  ["SEMI", "SEMI JOIN", "LEFT SEMI JOIN"],
  ["ANTI", "ANTI JOIN", "LEFT ANTI JOIN"],
  ...(["LEFT", "RIGHT", "FULL"] as const).map((type): [Join["type"], string, string] => [
    type,
    `${type} JOIN`,
    `${type} OUTER JOIN`,
  ]),
];

export const startsQuery = (cursor: TokenCursor, ahead: number): boolean =>
  isToken(cursor.peek(ahead - 1), "(") && isToken(cursor.peek(ahead), "SELECT", "WITH", "VALUES", "FROM", "TABLE");

function refuseUnsupported(cursor: TokenCursor): void {
  const token = cursor.peek();
  if (isToken(token, ...UNSUPPORTED)) {
    throw syntaxError(token!, `${token!.text.toUpperCase()} is not supported in the Spark dialect.`);
  }
}

const parseNames = (cursor: TokenCursor): string[] => cursor.list(() => cursor.name("a column's name"));

function parseAlias(cursor: TokenCursor): TableAlias {
  const hasAs = cursor.accept("AS");
  const token = cursor.peek();
  if (!hasAs && token?.kind !== "name" && (token?.kind !== "word" || RESERVED.has(token.text.toUpperCase()))) return {};
  return { alias: cursor.name("an alias"), columnNames: cursor.sees("(") ? parseNames(cursor) : undefined };
}

function parseValues(cursor: TokenCursor): From {
  const token = cursor.take();
  const isRow = (row: Expression): row is Call => row.kind === "call" && row.name === "struct";
  const rows = commaList(cursor, parseExpression).map((row) => (isRow(row) ? row.args : [row]));
  const query: QueryTree = { kind: "query", token, body: { kind: "values", token, rows } };
  return { kind: "derived", token, query, isLateral: false, ...parseAlias(cursor) };
}

function parseGenerator(cursor: TokenCursor): Call {
  const call = isToken(cursor.peek(1), "(") ? parseCall(cursor) : undefined;
  if (call?.kind !== "call") throw cursor.expected("a function such as explode");
  return call;
}

function parseTable(cursor: TokenCursor): From {
  const isLateral = cursor.accept("LATERAL");
  const token = cursor.current("a table");
  if (cursor.sees("VALUES")) return parseValues(cursor);
  if (cursor.sees("(")) {
    let ahead = 1;
    while (isToken(cursor.peek(ahead), "(")) ahead++;
    if (!startsQuery(cursor, ahead)) return inBrackets(cursor, parseFrom);
    return { kind: "derived", token, query: inBrackets(cursor, parseQuery), isLateral, ...parseAlias(cursor) };
  }
  if (isToken(cursor.peek(1), "("))
    return { kind: "function", token, call: parseGenerator(cursor), ...parseAlias(cursor) };
  const [parts, written] = [[] as string[], [] as Token[]];
  do {
    const part = cursor.current("a table");
    written.push(part);
    // A path keeps its backslashes, as in the default dialect.
    if (part.kind === "string") parts.push(unquote(cursor.take().text));
    else parts.push(part.kind === "table" ? `parameter ${cursor.take().offset}` : cursor.name("a table"));
  } while (cursor.accept("."));
  return { kind: "table", token, parts, written, ...parseAlias(cursor) };
}

function parseLateralView(cursor: TokenCursor, input: From | undefined): From {
  const isOuter = cursor.accept("OUTER");
  const generator = parseGenerator(cursor);
  const call =
    isOuter && /(?:explode|inline)$/.test(generator.name)
      ? { ...generator, name: `${generator.name}_outer` }
      : generator;
  const alias = cursor.sees("AS") ? undefined : cursor.name("a name for the view");
  const hasNames =
    cursor.accept("AS") || (cursor.peek()?.kind === "word" && !RESERVED.has(cursor.peek()!.text.toUpperCase()));
  const columnNames = hasNames ? commaList(cursor, () => cursor.name("a column's name")) : undefined;
  return { kind: "lateralView", token: call.token, input, call, alias, columnNames };
}

function parsePivot(cursor: TokenCursor, token: Token, input: From): From {
  const aggregates = commaList(cursor, parseNamed);
  cursor.expect("FOR");
  const column = parseValue(cursor);
  cursor.expect("IN");
  return { kind: "pivot", token, input, aggregates, column, values: cursor.list(() => parseNamed(cursor)) };
}

function parseFrom(cursor: TokenCursor): From {
  for (let left = parseTable(cursor); ;) {
    const token = cursor.peek()!;
    if (cursor.accept("LATERAL VIEW")) left = parseLateralView(cursor, left);
    else if (cursor.accept("PIVOT")) left = inBrackets(cursor, () => parsePivot(cursor, token, left));
    else if (cursor.accept(",")) left = { kind: "join", token, type: "INNER", left, right: parseTable(cursor) };
    else {
      const isNatural = cursor.accept("NATURAL");
      const type = JOIN_TYPES.find(([, ...phrases]) => cursor.accept(...phrases))?.[0];
      if (!type) return left;
      const right = parseTable(cursor);
      const on = cursor.accept("ON") ? parseExpression(cursor) : undefined;
      const using = isNatural ? "natural" : !on && cursor.accept("USING") ? parseNames(cursor) : undefined;
      left = { kind: "join", token, type, left, right, on, using };
    }
  }
}

const rollup = (keys: Expression[][]): Expression[][] =>
  [...keys, []].map((_, at) => keys.slice(0, keys.length - at).flat());
const cube = (keys: Expression[][]): Expression[][] =>
  keys.reduce<Expression[][]>((sets, key) => sets.flatMap((set) => [[...set, ...key], set]), [[]]);

function parseGroupingSet(cursor: TokenCursor): Expression[] {
  if (cursor.accept("( )")) return [];
  const key = parseExpression(cursor);
  return key.kind === "call" && isToken(key.token, "(") ? [...key.args] : [key];
}

function parseGroupingSets(cursor: TokenCursor, otherwise: (cursor: TokenCursor) => Expression[]): Expression[][] {
  const list = (): Expression[][] => cursor.list(() => parseGroupingSet(cursor));
  if (isToken(cursor.peek(1), "(") && cursor.accept("ROLLUP")) return rollup(list());
  if (isToken(cursor.peek(1), "(") && cursor.accept("CUBE")) return cube(list());
  return cursor.accept("GROUPING SETS")
    ? cursor.list(() => parseGroupingSets(cursor, parseGroupingSet)).flat()
    : [otherwise(cursor)];
}

function parseGroupBy(cursor: TokenCursor): Select["groupBy"] {
  if (cursor.accept("ALL")) return "all";
  const elements = commaList(cursor, () =>
    parseGroupingSets(cursor, () => (cursor.accept("( )") ? [] : [parseExpression(cursor)])),
  );
  if (cursor.accept("WITH ROLLUP")) return rollup(elements.flat());
  if (cursor.accept("WITH CUBE")) return cube(elements.flat());
  if (cursor.sees("GROUPING SETS")) return parseGroupingSets(cursor, parseGroupingSet);
  return elements.reduce((sets, element) => sets.flatMap((set) => element.map((keys) => [...set, ...keys])));
}

export const selectAll = (token: Token, from: From): Select => ({
  kind: "select",
  token,
  items: [{ kind: "star", token, qualifier: [], except: [] }],
  from,
});

function parseSelect(cursor: TokenCursor): QueryBody {
  const token = cursor.current("a query");
  if (cursor.sees("(")) return inBrackets(cursor, parseQuery);
  if (cursor.sees("VALUES") || cursor.accept("TABLE")) return selectAll(token, parseTable(cursor));
  let from = cursor.accept("FROM") ? parseFrom(cursor) : undefined;
  if (from && !cursor.sees("SELECT")) return selectAll(token, from);
  cursor.expect("SELECT");
  const isDistinct = !cursor.accept("ALL") && cursor.accept("DISTINCT");
  const items = commaList(cursor, parseNamed);
  from ??= cursor.accept("FROM") ? parseFrom(cursor) : undefined;
  while (cursor.accept("LATERAL VIEW")) from = parseLateralView(cursor, from);
  const where = cursor.accept("WHERE") ? parseExpression(cursor) : undefined;
  const groupBy = cursor.accept("GROUP BY") ? parseGroupBy(cursor) : undefined;
  const having = cursor.accept("HAVING") ? parseExpression(cursor) : undefined;
  const parseNamedWindow = () =>
    [foldCase(cursor.name("a window's name")), (cursor.expect("AS"), inBrackets(cursor, parseWindow))] as const;
  const windows = new Map(cursor.accept("WINDOW") ? commaList(cursor, parseNamedWindow) : []);
  return { kind: "select", token, isDistinct, items, from, where, groupBy, having, windows };
}

function parseSetOperations(cursor: TokenCursor, operators: readonly string[], side: () => QueryBody): QueryBody {
  for (let left = side(); ;) {
    const token = cursor.peek()!;
    if (!cursor.accept(...operators)) return left;
    const keepsAll = !cursor.accept("DISTINCT") && cursor.accept("ALL");
    const operator = token.text.toUpperCase().replace("MINUS", "EXCEPT") + (keepsAll ? " ALL" : "");
    left = { kind: "setOperation", token, operator, sides: [left, side()] };
  }
}

function parseCte(cursor: TokenCursor): NonNullable<QueryTree["ctes"]>[number] {
  refuseUnsupported(cursor);
  const alias = cursor.name("a name for the query");
  const columnNames = cursor.sees("(") && !startsQuery(cursor, 1) ? parseNames(cursor) : undefined;
  cursor.accept("AS");
  return { alias, columnNames, query: inBrackets(cursor, parseQuery) };
}

export function parseQuery(cursor: TokenCursor): QueryTree {
  const token = cursor.current("a query");
  const ctes = cursor.accept("WITH") ? commaList(cursor, parseCte) : [];
  const intersection = (): QueryBody => parseSetOperations(cursor, ["INTERSECT"], () => parseSelect(cursor));
  const body = parseSetOperations(cursor, ["UNION", "EXCEPT", "MINUS"], intersection);
  const orderBy = cursor.accept("ORDER BY") ? commaList(cursor, parseSortKey) : undefined;
  const limit = !cursor.accept("LIMIT ALL") && cursor.accept("LIMIT") ? parseExpression(cursor) : undefined;
  const offset = cursor.accept("OFFSET") ? parseExpression(cursor) : undefined;
  refuseUnsupported(cursor);
  return { kind: "query", token, ctes, body, orderBy, limit, offset };
}

/** Parses all of the tokens. */
export function parseWhole<Tree>(tokens: readonly Token[], parse: (cursor: TokenCursor) => Tree): Tree {
  const cursor = new TokenCursor(tokens);
  const tree = parse(cursor);
  cursor.expectEnd();
  return tree;
}
