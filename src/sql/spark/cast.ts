// CAST and TRY_CAST in ANSI mode.
import { decimalOfDigits, parseText } from "./from-text.js";
import { Refusal } from "./refusal.js";
import { textOf } from "./to-text.js";
import { entriesOf, failure, fieldsOf, mapItems, sharing, structOf, typed, type Typed, unlessNull } from "./typed.js";
import {
  commonType,
  INTERVAL_UNITS,
  isFloating,
  isIntegral,
  isLocal,
  isMonths,
  isNested,
  isNumeric,
  isSameType,
  isTemporal,
  type SparkType,
  storageTypeOf,
  typeName,
} from "./types.js";

/** Doubles hold this many decimal digits exactly. Past it, DuckDB's cast from a decimal may be off in the last place. */
const EXACT_DIGITS = 15;

export const floorDivide = (a: string, b: number | string): string => `((${a} - (${a} % ${b} + ${b}) % ${b}) // ${b})`;

/** SQL that is null if the value does not fit. Undefined if Spark has no such cast. */
function attempt(operand: Typed, to: SparkType): string | undefined {
  const { sql, type: from } = operand;
  const tryCast = (value: string): string => `TRY_CAST(${value} AS ${storageTypeOf(to)})`;
  if (from.kind === "string") return parseText(sql, to);
  if (isNumeric(from) && to.kind === "boolean") return `${sql} <> 0`;
  if (isNumeric(from) && to.kind === "timestamp" && !isLocal(to)) {
    const seconds = isIntegral(from) ? `CAST(${sql} AS HUGEINT)` : sql;
    return `make_timestamp(TRY_CAST(trunc(${seconds} * 1000000) AS BIGINT))`;
  }
  if (from.kind === "timestamp" && !isLocal(from) && isNumeric(to)) {
    if (isIntegral(to)) return tryCast(floorDivide(`epoch_us(${sql})`, 1e6));
    return tryCast(`CAST(epoch_us(${sql}) AS DECIMAL(38,0)) * 0.000001`);
  }
  if (from.kind === "interval" && isIntegral(to)) return tryCast(`${sql} // ${INTERVAL_UNITS[from.to]}`);
  if (isIntegral(from) && to.kind === "interval") return tryCast(`CAST(${sql} AS HUGEINT) * ${INTERVAL_UNITS[to.to]}`);
  if (from.kind === "interval" && to.kind === "interval" && isMonths(from) === isMonths(to)) {
    return to.to === "second" ? sql : `${sql} - ${sql} % ${INTERVAL_UNITS[to.to]}`;
  }
  if (!isNumeric(to) || !(isNumeric(from) || from.kind === "boolean")) return undefined;
  if (isIntegral(to)) return tryCast(isFloating(from) || from.kind === "decimal" ? `trunc(${sql})` : sql);
  if (!isFloating(from) || to.kind !== "decimal") return tryCast(sql);
  return decimalOfDigits(`CAST(CAST(${sql} AS DOUBLE) AS VARCHAR)`, to.scale, to.precision);
}

/** The casts that cannot fail. They stay plain, so that DuckDB can still push a filter down to the files. */
function widening({ sql, type: from, value }: Typed, to: SparkType): string | undefined {
  if (from.kind === "void" || (isTemporal(from) && isTemporal(to))) return sql;
  if (typeof value === "string" && isTemporal(to) && /^[1-9]\d{3}-(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])$/.test(value))
    return sql;
  if (from.kind === "decimal" && isFloating(to) && from.precision > EXACT_DIGITS) return `CAST(${sql} AS VARCHAR)`;
  if (!isNumeric(from) || !isNumeric(to)) return undefined;
  if (to.kind === "float") return from.kind === "double" ? undefined : sql;
  return isSameType(commonType([from, to]), to) ? sql : undefined;
}

function castNested(operand: Typed, to: SparkType, isTry: boolean): string | undefined {
  const { type: from } = operand;
  if (from.kind === "array" && to.kind === "array")
    return mapItems(operand, (item) => cast(item, to.element, isTry)).sql;
  if (from.kind === "map" && to.kind === "map") {
    return `map_from_entries(${cast(entriesOf(operand), entriesOf({ sql: "", type: to }).type, isTry).sql})`;
  }
  if (from.kind !== "struct" || to.kind !== "struct" || from.fields.length !== to.fields.length) return undefined;
  const fields = fieldsOf(operand).map((field, at) => ({
    ...cast(field, to.fields[at].type, isTry),
    name: to.fields[at].name,
  }));
  return unlessNull([operand], structOf(fields).sql);
}

export function cast(operand: Typed, to: SparkType, isTry = false): Typed {
  const { type: from, value } = operand;
  if (isSameType(from, to)) return operand;
  const widened = widening(operand, to);
  if (widened) return { ...typed(widened, to), value: typeof value === "string" ? undefined : value };
  if (to.kind === "string") return { ...textOf(operand), value: isIntegral(from) ? value?.toString() : undefined };
  const result = sharing([operand], (shared) => {
    const sql = isNested(from) ? castNested(shared, to, isTry) : attempt(shared, to);
    if (sql === undefined) throw new Refusal(`There is no cast from ${typeName(from)} to ${typeName(to)}`);
    if (isTry || isNested(from)) return typed(sql, to);
    const message = failure(
      `A value cannot be cast to ${typeName(to)}, for which TRY_CAST would give null: `,
      `'"' || ${shared.sql} || '"'`,
    );
    return typed(`coalesce(${sql}, ${unlessNull([shared], message)})`, to);
  });
  return isIntegral(from) && isIntegral(to) && !isTry ? { ...result, value } : result;
}

/** Casts the operands to their common type. */
export function widen(operands: readonly Typed[]): Typed[] {
  const type = commonType(operands.map((operand) => operand.type));
  return operands.map((operand) => cast(operand, type));
}
