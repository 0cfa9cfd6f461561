// A translated expression, and the helpers that build one from others.
import { show } from "../../support/show.js";
import { quoteIdentifier, quoteLiteral } from "../quote.js";
import { clashIn, FILLER_FIELD } from "../schema.js";
import { Refusal } from "./refusal.js";
import { containsKind, elementOf, type SparkType, storageTypeOf, VOID } from "./types.js";

/** DuckDB's SQL for an expression, which needs no brackets around it, with the type that Spark gives it. */
export interface Typed {
  readonly sql: string;
  readonly type: SparkType;
  /** Set if it is a literal or a parameter. */
  readonly value?: string | number | boolean | null | undefined;
  /** Set if it is `array(…)`. */
  readonly items?: readonly Typed[] | undefined;
  /** Set if it is a column or a field, or has an alias. */
  readonly name?: string | undefined;
  /** Set if it is a lambda function. */
  readonly lambda?: { readonly arity: number; apply(...args: Typed[]): Typed } | undefined;
}

export const NULL: Typed = { sql: "NULL", type: VOID, value: null };

/** Makes DuckDB's type match Spark's, since the two widen numbers differently. */
export function typed(sql: string, type: SparkType): Typed {
  return { sql: containsKind(type, "void") ? `(${sql})` : `CAST(${sql} AS ${storageTypeOf(type)})`, type };
}

export function literalOf(value: string | number | boolean): Typed {
  if (typeof value === "string") return { sql: quoteLiteral(value), type: { kind: "string" }, value };
  return { ...typed(String(value), { kind: typeof value === "number" ? "int" : "boolean" }), value };
}

/** SQL that fails the query when it is evaluated. The message is the text, and then the value of `shown`. */
export const failure = (text: string, shown?: string): string =>
  `error(${quoteLiteral(text)}${shown ? ` || ${shown}` : ""})`;

/** `sql`, unless one of the `operands` is null. */
export function unlessNull(operands: readonly Typed[], sql: string): string {
  const tests = operands.filter(({ value }) => (value ?? null) === null).map((each) => `${each.sql} IS NOT NULL`);
  return tests.length === 0 ? sql : `CASE WHEN ${tests.join(" AND ")} THEN ${sql} END`;
}

export function structOf(fields: readonly (Typed & { readonly name: string })[]): Typed {
  const clash = clashIn(fields.map(({ name }) => name));
  if (clash) throw new Refusal(`A struct cannot have two fields named ${show(clash[1])}. Rename one with AS`);
  const list = fields.map(({ name, sql }) => `${quoteIdentifier(name)} := ${sql}`).join(", ");
  const type: SparkType = { kind: "struct", fields: fields.map(({ name, type }) => ({ name, type })) };
  return { sql: `struct_pack(${list || `${FILLER_FIELD} := true`})`, type };
}

export function fieldsOf({ sql, type }: Typed): (Typed & { readonly name: string })[] {
  if (type.kind !== "struct") return [];
  return type.fields.map(({ name, type }, at) => ({
    sql: type.kind === "void" ? "NULL" : `struct_extract_at(${sql}, ${at + 1})`,
    type,
    name,
  }));
}

export function entriesOf({ sql, type }: Typed): Typed {
  const [key, value] = type.kind === "map" ? [type.key, type.value] : [VOID, VOID];
  const fields = Object.entries({ key, value }).map(([name, type]) => ({ name, type }));
  return { sql: `map_entries(${sql})`, type: { kind: "array", element: { kind: "struct", fields } } };
}

let marksMade = 0;

/** Stands for SQL that is not known yet. No other SQL has a NUL in it. */
const newMark = (): string => `\0${marksMade++}\0`;

/**
 * A lambda function. Its variables are numbered after those inside it, so that none is shadowed, and so that one
 * expression always has one translation, as GROUP BY needs.
 */
export function lambdaOf(types: readonly SparkType[], body: (...variables: Typed[]) => Typed): Typed {
  const marks = types.map(newMark);
  const { sql, type } = body(...marks.map((mark, at) => ({ sql: mark, type: types[at] })));
  const used = Array.from(sql.matchAll(/\b_v(\d+)/g)).reduce((most, [, number]) => Math.max(most, Number(number)), 0);
  const names = marks.map((_, at) => `_v${used + at + 1}`);
  const named = marks.reduce((text, mark, at) => text.replaceAll(mark, names[at]), sql);
  return { sql: `lambda ${names.join(", ")}: ${named}`, type };
}

export function mapItems(array: Typed, body: (item: Typed) => Typed): Typed {
  const { sql, type } = lambdaOf([elementOf(array.type)], body);
  return { sql: `list_transform(${array.sql}, ${sql})`, type: { kind: "array", element: type } };
}

/** Repeating a shorter expression costs less than binding it to a variable. */
const MAX_REPEATED_LENGTH = 160;

/**
 * Lets `body` use each operand many times. A long or random operand is computed once, or nested calls would grow
 * exponentially. So is a subquery, which DuckDB does not allow inside a lambda function.
 */
export function sharing(operands: readonly Typed[], body: (...operands: Typed[]) => Typed): Typed {
  const marks = operands.map(newMark);
  const result = body(...operands.map((operand, at) => ({ ...operand, sql: marks[at] })));
  const uses = marks.map((mark) => result.sql.split(mark).length - 1);
  const isCostly = ({ sql, value }: Typed, at: number): boolean =>
    uses[at] > 1 && value === undefined && (sql.length > MAX_REPEATED_LENGTH || /\b(?:random|uuid)\(/.test(sql));
  const hasLambda = operands.some(isCostly) || result.sql.includes("lambda ");
  const bound = [...operands.keys()].filter(
    (at) => isCostly(operands[at], at) || (hasLambda && uses[at] > 0 && operands[at].sql.includes("(SELECT ")),
  );
  const filled = (variable: string): Typed => ({
    ...result,
    sql: marks.reduce(
      (sql, mark, at) => sql.replaceAll(mark, () => (bound.includes(at) ? `${variable}['a${at}']` : operands[at].sql)),
      result.sql,
    ),
  });
  if (bound.length === 0) return filled("");
  const values = bound.map((at) => `a${at}: ${operands[at].sql}`).join(", ");
  const { sql } = lambdaOf([VOID], (variable) => filled(variable.sql));
  return { sql: `list_transform([{${values}}], ${sql})[1]`, type: result.type };
}

/** `sharing` for one piece of SQL, whose type does not matter. */
export const reusing = (sql: string, body: (sql: string) => string): string =>
  sharing([{ sql, type: VOID }], (shared) => ({ sql: `(${body(shared.sql)})`, type: VOID })).sql;
