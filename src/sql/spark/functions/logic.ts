// Comparisons, conditions and conversions.
import { quoteLiteral } from "../../quote.js";
import { cast, widen } from "../cast.js";
import { Refusal } from "../refusal.js";
import { failure, fieldsOf, literalOf, mapItems, NULL, typed, type Typed, unlessNull } from "../typed.js";
import { BOOLEAN, containsKind, decimalType, isFloating, type SparkType, typeName, widerType } from "../types.js";
import type { Body, FunctionTable } from "./definition.js";

function comparable(operands: readonly Typed[]): Typed[] {
  if (operands.some(({ type }) => containsKind(type, "map")))
    throw new Refusal("Maps cannot be compared. Compare their map_entries");
  const [{ type }] = operands;
  // Structs are compared by position, whatever their fields are called.
  const renamed = (other: SparkType): SparkType =>
    type.kind === "struct" && other.kind === "struct"
      ? { ...other, fields: other.fields.map((field, at) => ({ ...field, name: type.fields[at]?.name ?? field.name })) }
      : other;
  return widen(operands.map((operand) => cast(operand, renamed(operand.type))));
}

/** A value that sorts as this one does in Spark, where a null inside an array or a struct comes first. */
export function orderKey(value: Typed): string {
  const keyOf = (item: Typed): string => `{isSet: ${item.sql} IS NOT NULL, item: ${orderKey(item)}}`;
  if (value.type.kind === "array") return mapItems(value, (item) => ({ ...item, sql: keyOf(item) })).sql;
  const keys = fieldsOf(value).map((field, at) => `f${at}: ${keyOf(field)}`);
  return keys.length === 0 ? value.sql : unlessNull([value], `{${keys.join(", ")}}`);
}

const comparison =
  (operator: string): Body =>
  (args) =>
    comparable(args).map(orderKey).join(` ${operator} `);

function choice(args: readonly Typed[]): Typed {
  const isCondition = (at: number): boolean => at % 2 === 0 && at < args.length - 1;
  const results = widen(args.filter((_, at) => !isCondition(at)));
  const branches = results.map(({ sql }, at) =>
    isCondition(2 * at) ? `WHEN ${conditionOf(args[2 * at])} THEN ${sql}` : `ELSE ${sql}`,
  );
  return typed(`CASE ${branches.join(" ")} END`, results[0].type);
}

export function conditionOf(condition: Typed): string {
  if (widerType(condition.type, BOOLEAN)) return cast(condition, BOOLEAN).sql;
  throw new Refusal(
    `A condition must be a boolean, but this one is ${typeName(condition.type)}. Compare it with something`,
  );
}

const equal = (a: Typed, b: Typed): Typed =>
  typed(
    comparable([a, b])
      .map(({ sql }) => sql)
      .join(" = "),
    BOOLEAN,
  );

function extreme(name: string, given: readonly Typed[]): Typed {
  const kinds = new Set(given.map(({ type }) => type.kind).filter((kind) => kind !== "void"));
  if (kinds.has("string") && kinds.size > 1)
    throw new Refusal(`${name} cannot mix strings with other types. CAST them to one`);
  const args = widen(given);
  if (kinds.has("array") || kinds.has("struct") || kinds.has("map"))
    throw new Refusal(`${name} of arrays, maps or structs is not supported`);
  return typed(`${name}(${args.map(({ sql }) => sql).join(", ")})`, args[0].type);
}

const CAST_NAMES = [
  "boolean",
  "tinyint",
  "smallint",
  "int",
  "bigint",
  "float",
  "double",
  "string",
  "binary",
  "date",
  "timestamp",
] as const;

export const LOGIC: FunctionTable = {
  "= ==(any, any)": ([a, b]) => equal(a, b),
  "<> !=(any, any): boolean": ([a, b]) => `NOT ${equal(a, b).sql}`,
  "<=> equal_null(any, any): boolean": (args) =>
    comparable(args)
      .map(({ sql }) => sql)
      .join(" IS NOT DISTINCT FROM "),
  "< (any, any): boolean": comparison("<"),
  "<= (any, any): boolean": comparison("<="),
  "> (any, any): boolean": comparison(">"),
  ">= (any, any): boolean": comparison(">="),
  "between(any, any, any): boolean": ([x, least, most]) =>
    [
      [least, x],
      [x, most],
    ]
      .map((pair) => comparable(pair).map(orderKey).join(" <= "))
      .join(" AND "),
  "in(any, any?...): boolean"(args) {
    const [x, ...list] = comparable(args).map(({ sql }) => sql);
    return list.length === 0 ? "false" : `${x} IN (${list.join(", ")})`;
  },
  "and(boolean, boolean): boolean": "$1 AND $2",
  "or(boolean, boolean): boolean": "$1 OR $2",
  "not(boolean): boolean": "NOT $1",
  "isnull(any): boolean": "$1 IS NULL",
  "isnotnull(any): boolean": "$1 IS NOT NULL",
  "isnan(double): boolean": "coalesce(isnan($1), false)",
  "nanvl(numeric, numeric)"(args) {
    const type = args.every((arg) => arg.type.kind === "float") ? args[0].type : ({ kind: "double" } as const);
    const [a, b] = args.map((arg) => cast(arg, type).sql);
    return typed(isFloating(args[0].type) ? `if(isnan(${a}), ${b}, ${a})` : a, type);
  },
  "when(any, any, any?...)"(args) {
    if (args[0].value === null && args[0].type.kind === "void")
      throw new Refusal("WHEN needs a condition, but has NULL");
    return choice(args);
  },
  "if(any, any, any)": choice,
  "coalesce(T...): T": "coalesce($*)",
  "nvl ifnull(T, T): T": "coalesce($*)",
  "nvl2(any, T, T): T": "if($1 IS NOT NULL, $2, $3)",
  "nullif(any, any)": ([a, b]) => choice([equal(a, b), NULL, a]),
  "nullifzero(any)": ([a]) => choice([equal(a, literalOf(0)), NULL, a]),
  "zeroifnull(any)": ([a]) => choice([typed(`${a.sql} IS NULL`, BOOLEAN), literalOf(0), a]),
  "greatest(any, any...)": (args) => extreme("greatest", args),
  "least(any, any...)": (args) => extreme("least", args),
  "raise_error(string): void": "error(coalesce($1, 'null'))",
  "assert_true(boolean, string?): void": ([test, message]) =>
    `CASE WHEN ${test.sql} THEN NULL ELSE ${failure("An assertion failed. ", message && `concat(${message.sql})`)} END`,
  "typeof(any): string": ([{ type }]) => quoteLiteral(typeName(type)),
  "current_database current_schema(): string": (_, { database }) => quoteLiteral(database),
  "decimal(any)": ([x]) => cast(x, decimalType(10, 0)),
  ...Object.fromEntries(CAST_NAMES.map((kind): [string, Body] => [`${kind}(any)`, ([x]) => cast(x, { kind })])),
};
