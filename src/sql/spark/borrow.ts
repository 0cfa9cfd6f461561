// Translates the Spark functions in a query of the default dialect, whose other parts only DuckDB can parse.
// A translation needs the types of the arguments. To learn them, a call is replaced by a probe: a call that cannot be
// bound, so that DuckDB's error lists its arguments' types.
import { SqlError } from "../engine/errors.js";
import type { Query } from "../query.js";
import { quoteIdentifier } from "../quote.js";
import { foldCase } from "../schema.js";
import { isBorrowed } from "../text/borrowed-functions.js";
import { type Bind, RewrittenQuery } from "../text/rewritten-query.js";
import {
  closingBracket,
  enclosingBracket,
  endOf,
  isToken,
  itemsInBrackets,
  type Token,
  unquote,
} from "../text/tokens.js";
import { adopted, fieldsOfStruct } from "./duckdb-types.js";
import { rowsOf } from "./from.js";
import { kindOf, translateCall } from "./functions/index.js";
import { parameterOf } from "./parameter.js";
import { placed, Refusal } from "./refusal.js";
import { fieldsOf, literalOf, NULL, type Typed } from "./typed.js";
import { elementOf, type SparkType, VOID } from "./types.js";

type Range = readonly [start: number, end: number];

interface BorrowedCall {
  readonly name: string;
  readonly start: number;
  /** The index after the call, and after its FILTER and OVER. */
  readonly end: number;
  readonly isDistinct: boolean;
  readonly args: readonly Range[];
  readonly filter: Range | undefined;
  readonly over: Range;
  types?: readonly SparkType[] | undefined;
}

const PROBE_ERROR = /argument types '(?:pi|product)\((STRUCT\(probe_(\d+) .*\))\)'/s;
const MAKES_COLUMNS = /^(?:posexplode|inline|stack|json_tuple)/;
const TAKES_UNIT = /^timestamp(?:add|diff)$/;
const ENDS_SELECT_ITEM = ", ) FROM WHERE GROUP HAVING ORDER LIMIT UNION EXCEPT INTERSECT".split(" ");

function callAt(tokens: readonly Token[], start: number): BorrowedCall {
  const isDistinct = isToken(tokens[start + 2], "DISTINCT");
  const args = itemsInBrackets(tokens, start + 1).map(([from, to], at): Range => [
    at === 0 && isDistinct ? from + 1 : from,
    to,
  ]);
  const close = closingBracket(tokens, start + 1) + 1;
  const hasFilter = isToken(tokens[close], "FILTER") && isToken(tokens[close + 2], "WHERE");
  const filter = hasFilter ? ([close + 3, closingBracket(tokens, close + 1)] as const) : undefined;
  const overStart = filter ? filter[1] + 1 : close;
  const end = isToken(tokens[overStart], "OVER") ? closingBracket(tokens, overStart + 1) + 1 : overStart;
  return { name: tokens[start].text.toLowerCase(), start, end, isDistinct, args, filter, over: [overStart, end] };
}

/** The value of an argument that is a literal or a parameter. */
function constantOf(query: Query, tokens: readonly Token[], fragment: string, type: SparkType): Partial<Typed> {
  const [first] = tokens;
  const text = tokens.map((token) => token.text).join("");
  if (tokens.length === 1 && first.kind === "value") return parameterOf(query, first.value);
  // In a DataFrame's expression, double quotes make a string too.
  if (tokens.length === 1 && /^['"]/.test(text) && fragment.startsWith("'")) return literalOf(unquote(text));
  if (/^(?:true|false)$/i.test(text)) return literalOf(text.toLowerCase() === "true");
  if (/^null$/i.test(text)) return NULL;
  if (/^-?[\d.]+$/.test(text)) return { value: Number(text) };
  const numbers = /^(?:array\(|\[)([\d.,]+)[)\]]$/i.exec(text)?.[1].split(",");
  return { items: numbers?.map((number) => ({ sql: number, type, value: Number(number) })) };
}

/** The variables of a lambda function, such as `(a, b) -> …`, and the index of its body. */
function lambdaAt(tokens: readonly Token[], [start]: Range): [variables: string[], body: number] | undefined {
  const arrow = (isToken(tokens[start], "(") ? closingBracket(tokens, start) : start) + 1;
  const isArrow = isToken(tokens[arrow], "-") && isToken(tokens[arrow + 1], ">") && !isToken(tokens[arrow + 2], ">");
  const variables = tokens.slice(start, arrow).filter(({ kind }) => kind === "word");
  return isArrow ? [variables.map(({ text }) => text), arrow + 2] : undefined;
}

/** Names a select item after its text, since DuckDB would name it after the whole translation. */
function nameSelectItem(tokens: readonly Token[], index: number, aliases: Map<number, string>): void {
  for (let inside = index; inside > 0; inside = enclosingBracket(tokens, inside)) {
    const open = enclosingBracket(tokens, inside);
    let [start, isSelected, at] = [open + 1, false, open + 1];
    for (; at < tokens.length && (at <= inside || !isToken(tokens[at], ...ENDS_SELECT_ITEM)); at++) {
      if (isToken(tokens[at], "(", "[", "{")) at = closingBracket(tokens, at);
      else if (at < inside && isToken(tokens[at], "SELECT", ...ENDS_SELECT_ITEM)) {
        if (!isToken(tokens[at], ",")) isSelected = isToken(tokens[at], "SELECT");
        start = at + (isToken(tokens[at + 1], "DISTINCT") ? 2 : 1);
      }
    }
    if (!isSelected) continue;
    const [first, last] = [tokens[start], tokens[at - 1]];
    const mayHaveAlias =
      isToken(tokens[start + 1], ":") ||
      (/word|name|string/.test(last.kind) &&
        (tokens[at - 2].kind !== "symbol" || isToken(tokens[at - 2], ")", "]", "}")));
    if (!mayHaveAlias || isToken(last, "END", "NULL"))
      aliases.set(at - 1, first.source.slice(first.offset, endOf(last)));
    return;
  }
}

/** DuckDB's unnest makes rows in a select list, as a generator does. */
function unnested(call: BorrowedCall, rows: Typed): string {
  if (call.name === "window") {
    if (call.args.length === 2) return `${rows.sql}[1]['window']`;
    throw new Refusal(
      'A window with a slide or a start needs the Spark dialect: sqlDialect: "spark", or --dialect spark',
    );
  }
  const { sql, type } = rowsOf(call.name, rows);
  const fields = fieldsOf({ sql: `unnest(${sql})`, type: elementOf(type) });
  return fields.length === 1 ? fields[0].sql : `unnest(${sql}, max_depth := 2)`;
}

class Borrower {
  constructor(
    private readonly query: Query,
    private readonly tokens: readonly Token[],
    public calls: readonly BorrowedCall[],
  ) {}

  render(fragments: readonly string[]): string {
    const aliases = new Map<number, string>();
    for (const { start, name } of this.calls)
      if (!MAKES_COLUMNS.test(name)) nameSelectItem(this.tokens, start, aliases);
    return this.textOf([0, this.tokens.length], fragments, aliases);
  }

  /** The SQL and the type of each argument, apart from lambda functions. */
  argumentsOf(call: BorrowedCall, textOf: (range: Range) => string): Typed[] {
    return call.args.map((range, at): Typed => {
      const [sql, type, tokens] = [textOf(range), call.types?.[at] ?? VOID, this.tokens.slice(...range)];
      const lambda = this.lambdaOf(call, range);
      if (lambda)
        return {
          sql: "",
          type,
          lambda: {
            arity: lambda[0].length,
            apply: (...args) => this.applied(lambda[0], args, textOf([lambda[1], range[1]])),
          },
        };
      if (at === 0 && TAKES_UNIT.test(call.name)) return literalOf(tokens[0].text.replaceAll("'", ""));
      const last = tokens.at(-1)!;
      const isColumn = tokens.every((token, index) => (index % 2 ? isToken(token, ".") : /word|name/.test(token.kind)));
      const name =
        isColumn && !isToken(last, "TRUE", "FALSE", "NULL")
          ? last.kind === "name"
            ? last.name
            : last.text
          : undefined;
      return { ...adopted(sql, type), name, ...constantOf(this.query, tokens, sql, type) };
    });
  }

  private lambdaOf({ name }: BorrowedCall, range: Range): ReturnType<typeof lambdaAt> {
    // Elsewhere the arrow is DuckDB's JSON operator.
    return /^(?:transform\w*|exists|forall|zip_with|map_filter|map_zip_with)$/.test(name) &&
      range[0] > 0 &&
      isToken(this.tokens[range[0] - 1], ",")
      ? lambdaAt(this.tokens, range)
      : undefined;
  }

  /** The body's type is left to DuckDB, as that of an untyped null is. */
  private applied(variables: readonly string[], args: readonly Typed[], body: string): Typed {
    const sql = variables.reduceRight(
      (inner, variable, at) => `list_transform([${args[at].sql}], lambda ${variable}: ${inner})[1]`,
      body,
    );
    return { sql, type: VOID };
  }

  private textOf([start, end]: Range, written: readonly string[], aliases: ReadonlyMap<number, string>): string {
    const fragments = written.slice(start, end);
    for (const call of this.calls) {
      if (call.start < start || call.end > end || fragments[call.start - start] === "") continue;
      const inner = new Map([...aliases].filter(([at]) => at < call.end - 1));
      fragments.fill("", call.start - start, call.end - start)[call.start - start] = this.sqlOf(call, (range) =>
        this.textOf(range, written, inner),
      );
    }
    for (const [at, alias] of aliases) {
      const isInCall = this.calls.some(
        (call) => call.start >= start && call.end <= end && at >= call.start && at < call.end - 1,
      );
      if (at >= start && at < end && !isInCall) fragments[at - start] += ` AS ${quoteIdentifier(alias)}`;
    }
    return new RewrittenQuery(this.tokens.slice(start, end), fragments).text.trimEnd();
  }

  private sqlOf(call: BorrowedCall, textOf: (range: Range) => string): string {
    const [filter, over] = [call.filter && `(${textOf(call.filter)})`, textOf(call.over)];
    const aggregate = (name: string, args: string, only?: string): string => {
      const conditions = [filter, only].filter(Boolean).join(" AND ");
      return `${name}(${call.isDistinct ? "DISTINCT " : ""}${args})${conditions && ` FILTER (WHERE ${conditions})`} ${over}`;
    };
    const isAggregate = kindOf(call.name) === "aggregate";
    if (!call.types) {
      const fields = call.args.map(
        (range, at) =>
          `, a${at}: ${this.lambdaOf(call, range) || (at === 0 && TAKES_UNIT.test(call.name)) ? "NULL" : textOf(range)}`,
      );
      const probe = `{probe_${call.start}: true${fields.join("")}}`;
      return isAggregate ? aggregate("product", probe) : `pi(${probe})`;
    }
    try {
      if (!isAggregate && (call.isDistinct || filter || over)) throw new Refusal(`${call.name} is not an aggregate`);
      const result = translateCall(call.name, this.argumentsOf(call, textOf), {
        database: "",
        isWindow: over !== "",
        aggregate,
      });
      return kindOf(call.name) === "generator" ? unnested(call, result) : result.sql;
    } catch (error) {
      throw placed(error, this.query.origin, this.tokens[call.start]);
    }
  }
}

/** `starts` are the indexes of the calls' names, in order. Returns a function that renders the query from a version of its fragments. */
export async function borrowFunctions(
  query: Query,
  { tokens, fragments }: RewrittenQuery,
  starts: readonly number[],
  bind: Bind,
): Promise<(fragments: string[]) => string> {
  const found = starts.map((start) => callAt(tokens, start));
  const borrower = new Borrower(query, tokens, found);
  const spellingOf = ({ start, end }: BorrowedCall): string =>
    foldCase(
      tokens
        .slice(start, end)
        .map(({ text }) => text)
        .join(" "),
    ).replace(/\w+ \. /g, "");

  function settle(call: BorrowedCall, types: readonly SparkType[]): void {
    call.types = types;
    const args = borrower.argumentsOf(call, (range) => fragments.slice(...range).join(" "));
    if (!isBorrowed(call.name, args)) borrower.calls = borrower.calls.filter((other) => other !== call);
  }

  for (let pending; (pending = borrower.calls.filter(({ types }) => !types)).length > 0;) {
    const error = await bind(borrower.render(fragments)).then(
      () => undefined,
      (thrown: unknown) => thrown,
    );
    // DuckDB does not bind a CTE that nothing uses.
    if (error === undefined) break;
    const [, struct, start] = (error instanceof SqlError && PROBE_ERROR.exec(error.detail)) || [];
    if (struct) {
      settle(
        pending.find((call) => call.start === Number(start))!,
        fieldsOfStruct(struct)
          .slice(1)
          .map(({ type }) => type),
      );
      continue;
    }
    // A probe does not match the same call in GROUP BY, once that has been translated.
    const twinOf = (call: BorrowedCall): BorrowedCall | undefined =>
      found.find((other) => other.types && spellingOf(other) === spellingOf(call));
    const repeated = error instanceof SqlError && /GROUP BY/.test(error.detail) ? pending.filter(twinOf) : [];
    if (repeated.length === 0) throw error;
    for (const call of repeated) settle(call, twinOf(call)!.types!);
  }
  return (version) => borrower.render(version);
}
