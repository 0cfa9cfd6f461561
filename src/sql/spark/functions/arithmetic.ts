// The arithmetic operators, with Spark's result types for decimals, dates and intervals.
import { MAX_PRECISION } from "../../ddl.js";
import { cast, widen } from "../cast.js";
import { decimalOfDigits } from "../from-text.js";
import { Refusal } from "../refusal.js";
import { failure, reusing, sharing, typed, type Typed, unlessNull } from "../typed.js";
import {
  asDecimal,
  BIGINT,
  DATE,
  type DecimalType,
  decimalType,
  DOUBLE,
  intervalType,
  isFloating,
  isIntegral,
  isMonths,
  isNumeric,
  isTemporal,
  type SparkType,
  STRING,
  TIMESTAMP,
  typeName,
} from "../types.js";
import type { FunctionTable } from "./definition.js";

type Operator = "+" | "-" | "*" | "/" | "%" | "div" | "pmod";

/** When a result needs over 38 digits, Spark gives up those after the point, down to this many. */
const MIN_SCALE = 6;

const hasDigits = ({ type }: Typed): boolean => isIntegral(type) || type.kind === "decimal";

function decimalResult(operator: Operator, a: DecimalType, b: DecimalType): DecimalType {
  const [wholeA, wholeB, wider] = [a.precision - a.scale, b.precision - b.scale, Math.max(a.scale, b.scale)];
  const [whole, scale] =
    operator === "*"
      ? [wholeA + wholeB + 1, a.scale + b.scale]
      : operator === "/"
        ? [wholeA + b.scale, Math.max(MIN_SCALE, a.scale + b.precision + 1)]
        : [operator === "+" || operator === "-" ? Math.max(wholeA, wholeB) + 1 : Math.min(wholeA, wholeB), wider];
  return decimalType(whole + scale, Math.min(scale, Math.max(MAX_PRECISION - whole, MIN_SCALE)));
}

/** An integer literal counts only the digits that it has. */
const decimalTypeOf = ({ type, value }: Typed): DecimalType =>
  isIntegral(type) && type.kind !== "tinyint" && typeof value === "number"
    ? decimalType(String(Math.abs(value)).length, 0)
    : asDecimal(type);

const wide = ({ sql, type }: Typed): string => `CAST(${sql} AS DECIMAL(38,${asDecimal(type).scale}))`;

/** A decimal's digits as an integer, with `zeros` more. */
function digitsOf({ sql, type }: Typed, zeros: number): string {
  const { precision, scale } = asDecimal(type);
  if (precision + scale + zeros <= MAX_PRECISION)
    return `CAST(${wide({ sql, type })} * 1${"0".repeat(scale + zeros)} AS HUGEINT)`;
  return `CAST(replace(CAST(${wide({ sql, type })} AS VARCHAR), '.', '') || '${"0".repeat(zeros)}' AS HUGEINT)`;
}

/** DuckDB divides decimals as doubles, so this divides their digits, and rounds half up. */
export function divideExactly(a: Typed, b: Typed, result: DecimalType): Typed {
  const zeros = result.scale - asDecimal(a.type).scale + asDecimal(b.type).scale;
  const quotient = reusing(digitsOf(a, Math.max(zeros, 0)), (top) =>
    reusing(
      digitsOf(b, Math.max(-zeros, 0)),
      (bottom) => `(${top} + sign(${top}) * (abs(${bottom}) // 2)) // ${bottom}`,
    ),
  );
  const unit = `CAST('${result.scale === 0 ? "1" : `0.${"1".padStart(result.scale, "0")}`}' AS DECIMAL(38,${result.scale}))`;
  return typed(`CAST(${quotient} AS DECIMAL(38,0)) * ${unit}`, result);
}

/** DuckDB keeps every place of a product, which overflows long before Spark's rounded one. Zeros at the ends need not count. */
function multiplyLong(a: Typed, b: Typed, result: DecimalType): Typed {
  const texts = [a, b].map((each) => ({
    sql: `rtrim(regexp_replace(CAST(${wide(each)} AS VARCHAR), '^[^.]*$', '\\0.'), '0')`,
    type: STRING,
  }));
  return sharing(texts, (...shared) => {
    const digits = shared.map(({ sql }) => `CAST(replace(${sql}, '.', '') AS HUGEINT)`);
    const places = shared.map(({ sql }) => `length(split_part(${sql}, '.', 2))`).join(" + ");
    const error = failure("A product of decimals has over 38 digits. Round one of them first, or CAST it to DOUBLE.");
    const product = decimalOfDigits(`(${digits.join(" * ")}) || 'e-' || (${places})`, result.scale, result.precision);
    const fits = `${digits.map((each) => `abs(CAST(${each} AS DOUBLE))`).join(" * ")} < 1e38`;
    return typed(`coalesce(CASE WHEN ${fits} THEN ${product} END, ${unlessNull(shared, error)})`, result);
  });
}

function withDivisor(a: Typed, b: Typed, isTry: boolean, { sql, type }: Typed): Typed {
  if (b.value) return { sql, type };
  const whenZero = isTry
    ? "NULL"
    : unlessNull([a], failure("Division by zero. For null in its place, use try_divide or try_mod."));
  return typed(`CASE WHEN ${b.sql} = 0 THEN ${whenZero} ELSE ${sql} END`, type);
}

function onNumbers(operator: Operator, left: Typed, right: Typed): Typed {
  const isDecimal = hasDigits(left) && hasDigits(right) && !(isIntegral(left.type) && isIntegral(right.type));
  if (operator === "div") {
    if (isFloating(left.type) || isFloating(right.type))
      throw new Refusal("div needs integers or decimals. For doubles, write CAST(a / b AS BIGINT)");
    if (!isDecimal) return typed(`${cast(left, BIGINT).sql} // ${right.sql}`, BIGINT);
    const scale = Math.max(asDecimal(left.type).scale, asDecimal(right.type).scale);
    const [top, bottom] = [left, right].map((each) => digitsOf(each, scale - asDecimal(each.type).scale));
    return typed(`${top} // ${bottom}`, BIGINT);
  }
  const type = isDecimal && decimalResult(operator, decimalTypeOf(left), decimalTypeOf(right));
  if (operator === "/")
    return type
      ? divideExactly(left, right, type)
      : typed(`${cast(left, DOUBLE).sql} / ${cast(right, DOUBLE).sql}`, DOUBLE);
  if (type && operator === "*" && asDecimal(left.type).scale + asDecimal(right.type).scale > type.scale)
    return multiplyLong(left, right, type);
  const [a, b] = type
    ? [left, right].map((each) => ({ ...each, sql: type.precision > 17 ? wide(each) : each.sql }))
    : widen([left, right]);
  if (operator !== "pmod") return typed(`${a.sql} ${operator} ${b.sql}`, type || a.type);
  const rest = `${a.sql} % ${b.sql}`;
  return typed(`if(${rest} < 0, (${rest} + ${b.sql}) % ${b.sql}, ${rest})`, type || a.type);
}

function shifted(operator: Operator, time: Typed, { sql, type }: Typed): Typed {
  if (time.type.kind === "string") return cast(shifted(operator, cast(time, TIMESTAMP), { sql, type }), STRING);
  const keepsType = isMonths(type) || typeName(type) === "interval day";
  return typed(
    `${time.sql} ${operator} to_${isMonths(type) ? "months" : "microseconds"}(${sql})`,
    keepsType || time.type.kind === "timestamp" ? time.type : TIMESTAMP,
  );
}

function scaled(operator: Operator, interval: Typed, by: Typed): Typed {
  const type = isMonths(interval.type) ? intervalType("year", "month") : intervalType("day", "second");
  const [length, factor] = [{ sql: interval.sql, type: BIGINT }, by.type.kind === "string" ? cast(by, DOUBLE) : by];
  if (operator === "/" && hasDigits(factor)) return typed(divideExactly(length, factor, decimalType(38, 0)).sql, type);
  return typed(`round(${onNumbers(operator, length, factor).sql})`, type);
}

function onTimes(operator: Operator, a: Typed, b: Typed): Typed | undefined {
  const isSum = operator === "+" || operator === "-";
  const isTime = ({ type }: Typed): boolean => isTemporal(type) || type.kind === "string";
  const isFactor = ({ type }: Typed): boolean => isNumeric(type) || type.kind === "string" || type.kind === "void";
  if (operator === "+" && isTemporal(a.type) && b.type.kind === "void") return typed("NULL", TIMESTAMP);
  if (isSum && isTime(a) && b.type.kind === "interval") return shifted(operator, a, b);
  if (isSum && a.type.kind === "date" && isIntegral(b.type) && b.type.kind !== "bigint") {
    return typed(`${a.sql} ${operator} CAST(${b.sql} AS INTEGER)`, DATE);
  }
  if (
    operator === "-" &&
    [a, b].some(({ type }) => isTemporal(type)) &&
    [a, b].every((each) => isTime(each) || each.type.kind === "void")
  ) {
    const [end, start] = widen([a, b]);
    return typed(
      `epoch_us(${end.sql}) - epoch_us(${start.sql})`,
      intervalType("day", end.type.kind === "date" ? "day" : "second"),
    );
  }
  if (a.type.kind !== "interval") return undefined;
  if ((operator === "*" || operator === "/") && isFactor(b))
    return scaled(operator, a, b.type.kind === "void" ? cast(b, DOUBLE) : b);
  if (!isSum || (b.type.kind !== "interval" && b.type.kind !== "void")) return undefined;
  const [left, right] = widen([a, b]);
  return typed(`${left.sql} ${operator} ${right.sql}`, left.type);
}

/** The type that a string or a null takes beside another operand. */
function numberBeside(type: SparkType, other: SparkType): SparkType {
  if (type.kind === "void") return isNumeric(other) ? other : DOUBLE;
  if (type.kind !== "string" || other.kind === "string") return type;
  return isIntegral(other) ? BIGINT : DOUBLE;
}

function calculate(operator: Operator, a: Typed, b: Typed, isTry = false): Typed {
  const timed = onTimes(operator, a, b) ?? (operator === "+" || operator === "*" ? onTimes(operator, b, a) : undefined);
  const divides = !["+", "-", "*"].includes(operator);
  if (timed) return divides ? withDivisor(a, cast(b, numberBeside(b.type, DOUBLE)), isTry, timed) : timed;
  const types = [numberBeside(a.type, b.type), numberBeside(b.type, a.type)];
  if (!types.every(isNumeric))
    throw new Refusal(`${operator} cannot take ${typeName(a.type)} and ${typeName(b.type)}. CAST them to numbers`);
  return sharing([cast(a, types[0]), cast(b, types[1])], (left, right) => {
    const result = onNumbers(operator, left, right);
    return divides ? withDivisor(left, right, isTry, result) : result;
  });
}

/** TRY would hide the errors of the operands too, and takes no aggregate, so they are computed first. */
function orNull(operator: Operator, a: Typed, b: Typed): Typed {
  const isText = [a, b].some(({ type }) => type.kind === "string");
  if (isText) throw new Refusal("The try_ functions take no strings. Use TRY_CAST first");
  const { sql, type } = calculate(operator, { ...a, sql: "_x['a']" }, { ...b, sql: "_x['b']" }, true);
  return { sql: `list_transform([{a: ${a.sql}, b: ${b.sql}}], lambda _x: TRY(${sql}))[1]`, type };
}

export const ARITHMETIC: FunctionTable = {
  "+ (any, any)": ([a, b]) => calculate("+", a, b),
  "- (any, any)": ([a, b]) => calculate("-", a, b),
  "* (any, any)": ([a, b]) => calculate("*", a, b),
  "/ (any, any)": ([a, b]) => calculate("/", a, b),
  "% mod(any, any)": ([a, b]) => calculate("%", a, b),
  "div(any, any)": ([a, b]) => calculate("div", a, b),
  "pmod(any, any)": ([a, b]) => calculate("pmod", a, b),
  "try_add(any, any)": ([a, b]) => orNull("+", a, b),
  "try_subtract(any, any)": ([a, b]) => orNull("-", a, b),
  "try_multiply(any, any)": ([a, b]) => orNull("*", a, b),
  "try_divide(any, any)": ([a, b]) => calculate("/", a, b, true),
  "try_mod(any, any)": ([a, b]) => calculate("%", a, b, true),
  "negative(numeric): $1": "-$1",
  "negative(interval): $1": "-$1",
  "positive(numeric): $1": "$1",
  "abs(numeric): $1": "abs($1)",
  "abs(interval): $1": "abs($1)",
};
