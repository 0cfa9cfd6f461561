import { MAX_PRECISION } from "../../ddl.js";
import { cast, floorDivide, widen } from "../cast.js";
import { decimalOfDigits } from "../from-text.js";
import { Refusal } from "../refusal.js";
import { failure, literalOf, reusing, typed, type Typed } from "../typed.js";
import { BIGINT, decimalType, isFloating, isIntegral, storageTypeOf } from "../types.js";
import { type Body, countOf, type FunctionTable } from "./definition.js";

type Rounding = "round" | "bround" | "ceil" | "floor";

const DIGITS = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ";

/** Rounds a decimal to `places`, which may be negative. */
function roundDecimal(how: Rounding, x: string, places: number): string {
  const unit = places > 0 ? `0.${"1".padStart(places, "0")}` : `1${"0".repeat(-places)}`;
  const rounded = `round(${x}, ${places})`;
  if (how === "round") return rounded;
  if (how === "bround") return `if(abs(${x} - ${rounded}) * 2 = ${unit}, round(${x} * 0.5, ${places}) * 2, ${rounded})`;
  return `${rounded} + if(${rounded} ${how === "ceil" ? "<" : ">"} ${x}, ${how === "ceil" ? "" : "-"}${unit}, 0)`;
}

/** Spark rounds the digits that a double prints as, so 2.675 goes up although the double is a little less. */
export function roundedDigits(how: Rounding, x: string, places: number): string {
  function digits(scale: number, of = x): string {
    const [short, long] = [18, MAX_PRECISION].map((precision) =>
      decimalOfDigits(`CAST(${of} AS VARCHAR)`, scale, precision),
    );
    // DuckDB reads a decimal of up to 18 digits many times faster.
    return scale > 12 ? long : `if(abs(${of}) < 1e${17 - scale}, CAST(${short} AS DECIMAL(38,${scale})), ${long})`;
  }
  if (places < 0 && how === "round") return roundDecimal(how, digits(0, `trunc(${x})`), places);
  if (how === "round") return digits(places);
  const scale = Math.max(places, 0);
  return reusing(
    digits(scale + 1),
    (near) =>
      `if(CAST(CAST(${near} AS VARCHAR) AS DOUBLE) = ${x}, ${roundDecimal(how, near, places)}, ${roundedDigits("round", x, places)})`,
  );
}

function round(how: Rounding, { sql, type }: Typed, given: Typed): Typed {
  const places = countOf(given);
  if (Math.abs(places) > MAX_PRECISION - 2) throw new Refusal(`${how} takes at most ${MAX_PRECISION - 2} places`);
  if (isFloating(type)) {
    const x = `CAST(${sql} AS DOUBLE)`;
    const byDigits = `coalesce(CAST(CAST(${roundedDigits(how, x, places)} AS VARCHAR) AS ${storageTypeOf(type)}), ${sql})`;
    if (places < 0 || places > 15) return typed(byDigits, type);
    // Up to 15 digits, a double prints as a tie exactly if it is the double nearest to that tie. This is far quicker.
    const below = `floor(abs(${x}) * 1e${places})`;
    const tie = `(${below} + 0.5) / 1e${places}`;
    const isUp =
      how === "round" ? `abs(${x}) >= ${tie}` : `abs(${x}) > ${tie} OR abs(${x}) = ${tie} AND ${below} % 2 = 1`;
    const quick = `(sign(${x}) * (${below} + if(${isUp}, 1, 0)) + 0e0) / 1e${places}`;
    return typed(`if(abs(${x}) < 1e${14 - places}, ${quick}, ${byDigits})`, type);
  }
  if (type.kind !== "decimal")
    return typed(places < 0 ? roundDecimal(how, `CAST(${sql} AS DECIMAL(30,0))`, places) : sql, type);
  const [whole, scale] = [type.precision - type.scale + 1, Math.min(type.scale, Math.max(places, 0))];
  const result = decimalType(Math.max(whole, 1 - places) + scale, scale);
  return typed(
    places >= type.scale ? sql : roundDecimal(how, `CAST(${sql} AS DECIMAL(38,${type.scale}))`, places),
    result,
  );
}

const roundOrNull = (how: Rounding, x: Typed, places: Typed): Typed =>
  places.value === null ? typed("NULL", round(how, x, literalOf(0)).type) : round(how, x, places);

const toWhole =
  (how: "ceil" | "floor"): Body =>
  ([{ sql, type }]) => {
    if (type.kind !== "decimal") return typed(isIntegral(type) ? sql : `if(isnan(${sql}), 0, ${how}(${sql}))`, BIGINT);
    return typed(`${how}(${sql})`, type.scale === 0 ? type : decimalType(type.precision - type.scale + 1, 0));
  };

const bitwise =
  (template: (a: string, b: string) => string): Body =>
  (args) => {
    const [a, b] = widen(args);
    return typed(template(a.sql, b.sql), a.type);
  };

/** Java takes the distance modulo the width, and drops the bits that overflow. */
const shift =
  (direction: "left" | "right" | "unsigned"): Body =>
  ([x, distance]) => {
    const [bits, type] = x.type.kind === "bigint" ? [64n, BIGINT] : [32n, distance.type];
    const [factor, size] = [`(1::HUGEINT << (${distance.sql} & ${bits - 1n}))`, 1n << bits];
    const value = `CAST(${cast(x, type).sql} AS HUGEINT)`;
    if (direction === "right") return typed(floorDivide(value, factor), type);
    const moved = direction === "left" ? `${value} * ${factor}` : `(${value} & ${size - 1n}) // ${factor}`;
    return typed(`((${moved} + ${size / 2n}) & ${size - 1n}) - ${size / 2n}`, type);
  };

/** DuckDB throws outside a function's domain, where Java returns NaN. */
const within = (domain: string, sql: string): string =>
  `CASE WHEN ${domain} THEN ${sql} WHEN $1 IS NOT NULL THEN 'NaN'::DOUBLE END`;
const logarithm = (name: string): string => `CASE WHEN $1 > 0 THEN ${name}($1) END`;

export const MATH: FunctionTable = {
  "round(numeric, int! = 0)": ([x, places]) => roundOrNull("round", x, places),
  "bround(numeric, int! = 0)": ([x, places]) => roundOrNull("bround", x, places),
  "ceil ceiling(numeric)": toWhole("ceil"),
  "floor(numeric)": toWhole("floor"),
  "ceil ceiling(decimal, int!)": ([x, places]) => round("ceil", x, places),
  "floor(decimal, int!)": ([x, places]) => round("floor", x, places),
  "rint(double): double": "if(abs($1 - trunc($1)) = 0.5, round($1 / 2) * 2, round($1))",
  "sign signum(double): double": "if(isnan($1) OR $1 = 0, $1, sign($1))",
  "sqrt(double): double": within("$1 >= 0", "sqrt($1)"),
  "cbrt(double): double": "cbrt($1)",
  "exp(double): double": "exp($1)",
  "pow power(double, double): double": "if(abs($1) = 1 AND NOT isfinite($2), 'NaN'::DOUBLE, pow($1, $2))",
  "ln log(double): double": logarithm("ln"),
  "log10(double): double": logarithm("log10"),
  "log2(double): double": `${logarithm("ln")} / ln(2)`,
  "log(double, double): double": "CASE WHEN $1 > 0 AND $2 > 0 THEN ln($2) / ln($1) END",
  "log1p(double): double":
    "CASE WHEN 1 + $1 = 1 OR $1 = 'Infinity'::DOUBLE THEN $1 WHEN $1 > -1 THEN ln(1 + $1) * ($1 / (1 + $1 - 1)) END",
  "hypot(double, double): double":
    "CASE WHEN $1 IS NULL OR $2 IS NULL THEN NULL WHEN isinf($1) OR isinf($2) THEN 'Infinity'::DOUBLE ELSE sqrt($1 * $1 + $2 * $2) END",
  "sin(double): double": within("isfinite($1)", "sin($1)"),
  "cos(double): double": within("isfinite($1)", "cos($1)"),
  "tan(double): double": within("isfinite($1)", "tan($1)"),
  "cot(double): double": within("isfinite($1)", "1 / tan($1)"),
  "sec(double): double": within("isfinite($1)", "1 / cos($1)"),
  "csc(double): double": within("isfinite($1)", "1 / sin($1)"),
  "asin(double): double": within("abs($1) <= 1", "asin($1)"),
  "acos(double): double": within("abs($1) <= 1", "acos($1)"),
  "atan(double): double": "atan($1)",
  "atan2(double, double): double": "atan2($1 + 0, $2 + 0)",
  "asinh(double): double": "asinh($1)",
  "acosh(double): double": within("$1 >= 1", "acosh($1)"),
  "atanh(double): double": within("abs($1) <= 1", "atanh($1)"),
  "expm1(double): double": "if(abs($1) < 1, 2 * tanh($1 / 2) / (1 - tanh($1 / 2)), exp($1) - 1)",
  "sinh(double): double": "sinh($1)",
  "cosh(double): double": "cosh($1)",
  "tanh(double): double": "tanh($1)",
  "degrees(double): double": "$1 * 57.29577951308232::DOUBLE",
  "radians(double): double": "$1 * 1.7453292519943295e-2",
  "pi(): double": "pi()",
  "e(): double": "2.718281828459045e0",
  "rand random(): double": "random()",
  "factorial(int): bigint": "CASE WHEN $1 BETWEEN 0 AND 20 THEN factorial($1) END",
  "strict width_bucket(double, double, double, bigint): bigint":
    "CASE WHEN $4 <= 0 OR $2 = $3 OR isnan($1) OR NOT isfinite($2 - $3) THEN NULL WHEN if($2 < $3, $1 < $2, $1 > $2) THEN 0 " +
    "WHEN if($2 < $3, $1 >= $3, $1 <= $3) THEN $4 + 1 ELSE floor($4 * ($1 - $2) / ($3 - $2)) + 1 END",
  "& (integral, integral)": bitwise((a, b) => `${a} & ${b}`),
  "| (integral, integral)": bitwise((a, b) => `${a} | ${b}`),
  "^ (integral, integral)": bitwise((a, b) => `xor(${a}, ${b})`),
  "~ (integral): $1": "~$1",
  "<< shiftleft(integral, int)": shift("left"),
  ">> shiftright(integral, int)": shift("right"),
  ">>> shiftrightunsigned(integral, int)": shift("unsigned"),
  "bit_count(integral): int": "bit_count(CAST($1 AS BIGINT))",
  "strict bit_get getbit(integral, int): tinyint"([x, at]) {
    const bits = { tinyint: 8, smallint: 16, int: 32 }[x.type.kind as string] ?? 64;
    return `if(${at.sql} BETWEEN 0 AND ${bits - 1}, (CAST(${x.sql} AS BIGINT) >> ${at.sql}) & 1, ${failure("There is no bit number ", at.sql)})`;
  },
  "strict conv(string, int!, int!): string"([text, from, to]) {
    if (![from, to].every(({ value }) => Number(value) >= 2 && Number(value) <= DIGITS.length))
      throw new Refusal("conv takes bases from 2 to 36");
    const digits = `regexp_extract(upper(trim(${text.sql}, ' ')), '^[${DIGITS.slice(0, Number(from.value))}]*')`;
    const value = `list_reduce(list_transform(string_split('0' || ${digits}, ''), lambda _c: instr('${DIGITS}', _c) - 1), lambda _n, _d: _n * ${from.value} + _d)`;
    const error = failure("conv of a negative number is not supported: ", text.sql);
    return `CASE WHEN starts_with(ltrim(${text.sql}), '-') THEN ${error} WHEN trim(${text.sql}, ' ') <> '' THEN to_base(${value}, ${to.value}) END`;
  },
  "bin(bigint): string": "bin($1)",
};
