import { NOT_SERIALIZABLE } from "../../closure/index.js";
import { castOf } from "../../sql/cast.js";
import { parseExpression } from "../../sql/frames/expression-text.js";
import {
  type Expression,
  type NameResolver,
  readingFile,
  readsFile,
  type ResolvedExpression,
} from "../../sql/frames/name-resolver.js";
import { quoteLiteral } from "../../sql/quote.js";
import { parseType, sparkTypeOf } from "../../sql/schema.js";
import { MillraceError } from "../../support/errors.js";
import { checkText, checkWholeNumber } from "../../support/options.js";
import { show } from "../../support/show.js";

/** A Column, or the name of one. */
export type ColumnOrName = Column | string;

/** Builds an expression's text from the text of its operands. */
type Template = (...operands: string[]) => string;

/**
 * An expression over a DataFrame's columns. An operand that is not a Column is a value, and is never read as SQL.
 *
 * @example
 * ```ts
 * import { col } from "millrace";
 *
 * const people = sc.createDataFrame([{ name: "Ada", age: 36 }, { name: "Al", age: 9 }]);
 * await people.filter(col("age").geq(18).and(col("name").startsWith("A"))).count(); // => 1
 * ```
 */
export class Column {
  /** @internal `operands` are those that the expression resolves. */
  constructor(
    /** @internal */
    readonly expression: Expression,
    operands: readonly unknown[] = [],
  ) {
    if (operands.some((operand) => operand instanceof Column && readsFile(operand.expression))) readingFile(expression);
  }

  /** SQL's `=`: null if either side is null. */
  eq(other: unknown): Column {
    return this.infix("=", other);
  }

  /** The same as `eq`. */
  equalTo(other: unknown): Column {
    return this.eq(other);
  }

  /** SQL's `<>`: null if either side is null. */
  notEqual(other: unknown): Column {
    return this.eq(other).not();
  }

  /** Like `eq`, but null equals null. */
  eqNullSafe(other: unknown): Column {
    return this.infix("IS NOT DISTINCT FROM", other, "<=>");
  }

  /** Greater than. */
  gt(other: unknown): Column {
    return this.infix(">", other);
  }

  /** Greater than or equal to. */
  geq(other: unknown): Column {
    return this.infix(">=", other);
  }

  /** Less than. */
  lt(other: unknown): Column {
    return this.infix("<", other);
  }

  /** Less than or equal to. */
  leq(other: unknown): Column {
    return this.infix("<=", other);
  }

  /** Whether the value is in a range. Both bounds are included. */
  between(least: unknown, most: unknown): Column {
    return this.geq(least).and(this.leq(most));
  }

  /** Whether the value is one of `values`, which are passed one by one or as an array. */
  isin(...values: unknown[]): Column {
    const list = values.length === 1 && Array.isArray(values[0]) ? (values[0] as unknown[]) : values;
    return list.length === 0 ? lit(false) : equality([this, ...list], (x, ...rest) => `(${x} IN (${rest.join(", ")}))`);
  }

  /** Whether the value is null. */
  isNull(): Column {
    return fromTemplate([this], (x) => `(${x} IS NULL)`);
  }

  /** Whether the value is not null. */
  isNotNull(): Column {
    return fromTemplate([this], (x) => `(${x} IS NOT NULL)`);
  }

  /** SQL's `AND`. */
  and(other: Column | boolean): Column {
    return this.infix("AND", other);
  }

  /** SQL's `OR`. */
  or(other: Column | boolean): Column {
    return this.infix("OR", other);
  }

  /** SQL's `NOT`. */
  not(): Column {
    return fromTemplate([this], (x) => `(NOT ${x})`);
  }

  /** Addition. */
  plus(other: unknown): Column {
    return this.infix("+", other);
  }

  /** Subtraction. */
  minus(other: unknown): Column {
    return this.infix("-", other);
  }

  /** Multiplication. */
  multiply(other: unknown): Column {
    return this.infix("*", other);
  }

  /** Floating-point division, also of integers. It is null if the divisor is 0. */
  divide(other: unknown): Column {
    return fromTemplate(
      [this, other],
      (x, y) => `(${x} / nullif(${y}, 0))`,
      (x, y) => `(${x} / ${y})`,
    );
  }

  /** The remainder of a division. */
  mod(other: unknown): Column {
    return this.infix("%", other);
  }

  /** Whether the string contains `text`. */
  contains(text: Column | string): Column {
    return functionCall("contains", [this, text]);
  }

  /** Whether the string starts with `text`. */
  startsWith(text: Column | string): Column {
    return functionCall("startswith", [this, text], "starts_with");
  }

  /** Whether the string ends with `text`. */
  endsWith(text: Column | string): Column {
    return functionCall("endswith", [this, text], "ends_with");
  }

  /** SQL's `LIKE`: `%` matches any text, `_` matches any character, and a backslash escapes them. */
  like(pattern: string): Column {
    return fromTemplate(
      [this, pattern],
      (x, y) => `(${x} LIKE ${y} ESCAPE '\\')`,
      (x, y) => `${x} LIKE ${y}`,
    );
  }

  /** Whether a regular expression, in RE2's syntax, matches anywhere in the text. */
  rlike(pattern: string): Column {
    return functionCall("RLIKE", [this, pattern], "regexp_matches");
  }

  /** An element of an array, from 0, or a map's value for a key. Null if there is none. */
  getItem(key: unknown): Column {
    return new Column(
      async (names) => {
        const [{ sql, name }, item] = await termsOf(names, [this, key]);
        const { kind } = await names.typeOf(sql);
        if (kind === "struct") return this.getField(key as string).expression(names);
        const index = kind === "array" ? checkWholeNumber("The index given to getItem", key, 0) + 1 : item.sql;
        return { sql: `(${sql})[${index}]`, name: `${name}[${item.name}]` };
      },
      [this, key],
    );
  }

  /** A field of a struct. */
  getField(name: string): Column {
    const field = quoteLiteral(checkText("The name given to getField", name));
    return fromTemplate(
      [this],
      (x) => `struct_extract(${x}, ${field})`,
      (x) => `${x}.${name}`,
    );
  }

  /** Converts to a type such as `"int"` or `"decimal(10,2)"`. A value that cannot be converted fails the query. */
  cast(typeName: string): Column {
    const type = parseType(checkText("The type given to cast", typeName));
    return new Column(
      async (names) => {
        const { sql, name, column } = await this.expression(names);
        // In a cast to an integer, DuckDB rounds where Spark truncates.
        const from = await names.typeOf(sql);
        const isCut = type.kind.endsWith("int") && /float|double|decimal/.test(from.kind);
        return {
          sql: await castOf(names.query, isCut ? `trunc(${sql})` : sql, from, type),
          name: column ? name : `CAST(${name} AS ${sparkTypeOf(type).toUpperCase()})`,
        };
      },
      [this],
    );
  }

  /** Names the column. */
  as(name: string): Column {
    checkText("The name of a column", name);
    return new Column(async (names) => ({ sql: (await this.expression(names)).sql, name }), [this]);
  }

  /** The same as `as`. */
  alias(name: string): Column {
    return this.as(name);
  }

  /** Ascending order for `orderBy`, with nulls first. */
  asc(): Column {
    return this.ordered("ASC NULLS FIRST");
  }

  /** Descending order for `orderBy`, with nulls last. */
  desc(): Column {
    return this.ordered("DESC NULLS LAST");
  }

  /** Ascending order for `orderBy`, with nulls last. */
  ascNullsLast(): Column {
    return this.ordered("ASC NULLS LAST");
  }

  /** Descending order for `orderBy`, with nulls first. */
  descNullsFirst(): Column {
    return this.ordered("DESC NULLS FIRST");
  }

  /** @internal Throws, because `col("n") > 3` would otherwise silently be false. */
  valueOf(): never {
    throw new MillraceError('JavaScript\'s operators do not work on a Column. Use its methods, as in col("n").gt(3).');
  }

  /** @internal */
  get [NOT_SERIALIZABLE](): string {
    return "A Column works only in a DataFrame's operations. In an RDD's function, use the fields of the row.";
  }

  private infix(operator: string, other: unknown, shown = operator): Column {
    return (operator === "=" || shown === "<=>" ? equality : fromTemplate)(
      [this, other],
      (x, y) => `(${x} ${operator} ${y})`,
      (x, y) => `(${x} ${shown} ${y})`,
    );
  }

  private ordered(order: string): Column {
    return new Column(async (names) => ({ ...(await this.expression(names)), order }), [this]);
  }
}

/**
 * A column by its name, which is case-insensitive. A dot selects a struct's field or follows a DataFrame's alias, and
 * `*` is all columns.
 */
export function col(name: string): Column {
  const star = /^(?:(.+)\.)?\*$/s.exec(checkText("The name given to col", name));
  return new Column((names) => (star ? names.star(star[1]) : names.resolve(name)));
}

/** A literal value. It is bound as a parameter, and never becomes SQL text. */
export function lit(value: unknown): Column {
  if (value instanceof Column) return value;
  const name = value === null || value === undefined ? "NULL" : typeof value === "object" ? show(value) : String(value);
  return new Column(({ query }) => ({ sql: query.bind(value), name, literal: { value } }));
}

/**
 * Parses a SQL expression, such as `"price * 2 AS doubled"`. The text runs as SQL, so pass untrusted values with `lit`.
 */
export function expr(text: string): Column {
  return new Column(parseExpression(checkText("An expression", text)));
}

/** @internal */
export function columnOf(owner: string, column: unknown): Column {
  if (column instanceof Column) return column;
  if (typeof column === "string" && column !== "") return col(column);
  throw new MillraceError(`${owner} needs a Column or the name of one, but got ${show(column)}. For a value, use lit.`);
}

/** @internal */
export function termsOf(names: NameResolver, operands: readonly unknown[]): Promise<ResolvedExpression[]> {
  return Promise.all(operands.map(async (operand) => lit(operand).expression(names)));
}

/** @internal */
export function fromTemplate(operands: readonly unknown[], sqlOf: Template, nameOf: Template = sqlOf): Column {
  return new Column(async (names) => filledIn(names, await termsOf(names, operands), sqlOf, nameOf), operands);
}

/** @internal A SQL function call. `inDuckDb` is the function's name in DuckDB, or a template for its SQL. */
export function functionCall(name: string, operands: readonly unknown[], inDuckDb: string | Template = name): Column {
  const call =
    (callee: string): Template =>
    (...list) =>
      `${callee}(${list.join(", ")})`;
  return fromTemplate(operands, typeof inDuckDb === "string" ? call(inDuckDb) : inDuckDb, call(name));
}

/** As `fromTemplate`, for operands that are tested for equality. */
function equality(operands: readonly unknown[], sqlOf: Template, nameOf: Template = sqlOf): Column {
  return new Column(async (names) => {
    const terms = await names.forEquality(await termsOf(names, operands));
    return filledIn(names, terms, sqlOf, nameOf);
  }, operands);
}

async function filledIn(
  names: NameResolver,
  operands: ResolvedExpression[],
  sqlOf: Template,
  nameOf: Template,
): Promise<ResolvedExpression> {
  const terms = await names.withOffsetsApplied(operands);
  return { sql: sqlOf(...terms.map(({ sql }) => sql)), name: nameOf(...terms.map(({ name }) => name)) };
}
