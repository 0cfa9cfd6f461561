// Aggregates, and the functions that need OVER.
import { cast } from "../cast.js";
import { Refusal } from "../refusal.js";
import { sharing, typed, type Typed } from "../typed.js";
import { arrayType, BIGINT, decimalType, DOUBLE, intervalType, isIntegral, isMonths, storageTypeOf } from "../types.js";
import { divideExactly } from "./arithmetic.js";
import { type Body, type CallSite, countOf, type FunctionTable } from "./definition.js";
import { orderKey } from "./logic.js";

const notNull = (...args: readonly Typed[]): string => args.map(({ sql }) => `${sql} IS NOT NULL`).join(" AND ");

function sum(x: Typed, site: CallSite): Typed {
  const { type } = x;
  const result =
    type.kind === "decimal"
      ? decimalType(type.precision + 10, type.scale)
      : type.kind === "interval"
        ? type
        : isIntegral(type)
          ? BIGINT
          : DOUBLE;
  return typed(site.aggregate("sum", x.sql), result);
}

function average([x]: readonly Typed[], site: CallSite): Typed {
  const { type } = x;
  if (type.kind !== "decimal" && type.kind !== "interval") return typed(site.aggregate("avg", x.sql), DOUBLE);
  const [total, count] = [sum(x, site), typed(site.aggregate("count", x.sql), BIGINT)];
  if (type.kind === "decimal") return divideExactly(total, count, decimalType(type.precision + 4, type.scale + 4));
  const { sql } = divideExactly({ ...total, type: BIGINT }, count, decimalType(38, 0));
  return typed(sql, isMonths(type) ? intervalType("year", "month") : intervalType("day", "second"));
}

const extreme =
  (name: "min" | "max"): Body =>
  ([x], site) =>
    orderKey(x) === x.sql ? site.aggregate(name, x.sql) : site.aggregate(`arg_${name}`, `${x.sql}, ${orderKey(x)}`);

const atEnd =
  (name: "first" | "last"): Body =>
  ([x, skipsNulls], site) => {
    if (skipsNulls.value === null) throw new Refusal(`The second argument of ${name} must be true or false`);
    if (!skipsNulls.value && !site.ignoresNulls) return site.aggregate(name, x.sql);
    return site.isWindow
      ? site.aggregate(`${name}_value`, `${x.sql} IGNORE NULLS`)
      : site.aggregate(name, x.sql, notNull(x));
  };

/** DuckDB throws on NaN and infinities, where Spark returns NaN. */
const statistic =
  (name: string): Body =>
  (args, site) => {
    const isFinite = args.map(({ sql }) => `isfinite(${sql})`).join(" AND ");
    const value = site.aggregate(name, args.map(({ sql }) => sql).join(", "), isFinite);
    const enough = `${site.aggregate("count", args[0].sql, notNull(...args))} > ${name.endsWith("_pop") ? 0 : 1}`;
    return `CASE WHEN NOT ${site.aggregate("bool_and", isFinite, notNull(...args))} AND ${enough} THEN 'NaN'::DOUBLE WHEN ${enough} THEN nullif(${value}, 'NaN'::DOUBLE) END`;
  };

/** Sums powers of the distance from the mean. DuckDB's own functions estimate for a sample, and lose digits far from 0. */
const moment =
  (formula: (n: string, sumOfPower: (power: number) => string) => string): Body =>
  ([x], site) =>
    sharing(
      [
        {
          sql: `list_transform(${site.aggregate("list", x.sql, notNull(x))}, lambda _x: _x - ${site.aggregate("avg", x.sql)})`,
          type: DOUBLE,
        },
      ],
      ({ sql }) => {
        const sumOfPower = (power: number): string => `list_sum(list_transform(${sql}, lambda _d: pow(_d, ${power})))`;
        return typed(
          `CASE WHEN list_min(${sql}) <> list_max(${sql}) OR isnan(${sql}[1]) THEN ${formula(`len(${sql})`, sumOfPower)} END`,
          DOUBLE,
        );
      },
    );

function percentile(x: Typed, fractions: Typed, site: CallSite, isContinuous: boolean, order = "ASC"): Typed {
  const values = (fractions.items ?? [fractions]).map(({ value }) => value);
  if (!values.every((value) => typeof value === "number" && value >= 0 && value <= 1)) {
    throw new Refusal("A percentile must be a literal from 0 to 1, or an array of them");
  }
  const doubles = values.map((value) => `'${Number(value)}'::DOUBLE`);
  const shaped = (items: string[]): string => (fractions.items ? `[${items.join(", ")}]` : items[0]);
  const type = fractions.items ? arrayType(x.type) : x.type;
  if (isContinuous)
    return typed(
      site.aggregate("quantile_cont", `${x.sql}, ${shaped(doubles.map((p) => (order === "ASC" ? p : `1 - ${p}`)))}`),
      type,
    );
  // DuckDB's quantile_disc rounds the rank in another way.
  const pick = (sorted: string): string =>
    `CASE WHEN len(${sorted}) > 0 THEN ${shaped(doubles.map((p) => `${sorted}[greatest(ceil(${p} * len(${sorted}))::BIGINT, 1)]`))} END`;
  return typed(
    `list_transform([list_sort(${site.aggregate("list", x.sql, notNull(x))}, '${order}')], lambda _l: ${pick("_l")})[1]`,
    type,
  );
}

const withinGroup =
  (isContinuous: boolean): Body =>
  ([fraction], site) => {
    if (site.withinGroup?.length !== 1) throw new Refusal("This function needs WITHIN GROUP (ORDER BY column)");
    const [key] = site.withinGroup;
    return percentile(cast(key, DOUBLE), fraction, site, isContinuous, key.order.split(" ")[0]);
  };

function collect(x: Typed, site: CallSite, isSet = false): Typed {
  const list = `coalesce(${site.aggregate("list", x.sql, notNull(x))}, [])`;
  return typed(isSet ? `list_sort(list_distinct(${list}))` : list, arrayType(x.type));
}

const shifted =
  (name: string): Body =>
  ([x, offset, fallback], site) => {
    const otherwise = fallback && cast(fallback, x.type);
    return typed(
      site.aggregate(
        name,
        `${x.sql}, ${countOf(offset)}, ${otherwise?.sql ?? "NULL"}${site.ignoresNulls ? " IGNORE NULLS" : ""}`,
      ),
      x.type,
    );
  };

const STATISTICS = {
  "stddev std stddev_samp": "stddev_samp",
  stddev_pop: "stddev_pop",
  "variance var_samp": "var_samp",
  var_pop: "var_pop",
};

export const AGGREGATES: FunctionTable = {
  "count(any): bigint": "count{$1}",
  "count(any, any...): bigint": (args, site) =>
    site.aggregate("count", `row(${args.map(({ sql }) => sql).join(", ")})`, notNull(...args)),
  "count_if(boolean): bigint": "count{nullif($1, false)}",
  "sum(numeric)": ([x], site) => sum(x, site),
  "sum(interval)": ([x], site) => sum(x, site),
  "try_sum(numeric)"([x], site) {
    const { type } = sum(x, site);
    return { sql: `TRY_CAST(${site.aggregate("sum", x.sql)} AS ${storageTypeOf(type)})`, type };
  },
  "avg mean try_avg(numeric)": average,
  "avg mean(interval)": average,
  "min(ordered): $1": extreme("min"),
  "max(ordered): $1": extreme("max"),
  "min_by(any, ordered): $1": ([x, key], site) => site.aggregate("arg_min_null", `${x.sql}, ${orderKey(key)}`),
  "max_by(any, ordered): $1": ([x, key], site) => site.aggregate("arg_max_null", `${x.sql}, ${orderKey(key)}`),
  "first first_value any_value(any, boolean! = false): $1": atEnd("first"),
  "last last_value(any, boolean! = false): $1": atEnd("last"),
  "mode(ordered): $1": "mode{$1}",
  "bool_and every(boolean): boolean": "bool_and{$1}",
  "bool_or any some(boolean): boolean": "bool_or{$1}",
  "bit_and(integral): $1": "bit_and{$1}",
  "bit_or(integral): $1": "bit_or{$1}",
  "bit_xor(integral): $1": "bit_xor{$1}",
  "collect_list array_agg(any)": ([x], site) => collect(x, site),
  "collect_set(ordered)": ([x], site) => collect(x, site, true),
  "listagg string_agg(string, string! = ''): string"([x, separator], site) {
    const order = site.withinGroup?.map((key) => `${orderKey(key)} ${key.order}`).join(", ");
    return site.aggregate(
      "string_agg",
      `${x.sql}, ${separator.value === null ? "''" : separator.sql}${order ? ` ORDER BY ${order}` : ""}`,
    );
  },
  ...Object.fromEntries(
    Object.entries(STATISTICS).map(([names, name]) => [`${names}(double): double`, statistic(name)]),
  ),
  "covar_pop(double, double): double": statistic("covar_pop"),
  "covar_samp(double, double): double": statistic("covar_samp"),
  "corr(double, double): double": statistic("corr"),
  "skewness(double)": moment((n, sumOf) => `sqrt(${n}) * ${sumOf(3)} / sqrt(pow(${sumOf(2)}, 3))`),
  "kurtosis(double)": moment((n, sumOf) => `${n} * ${sumOf(4)} / pow(${sumOf(2)}, 2) - 3`),
  "median(double): double": "quantile_cont{$1, 0.5}",
  "percentile(double, any)": ([x, fractions], site) => percentile(x, fractions, site, true),
  "percentile_approx approx_percentile(numeric, any)": ([x, fractions], site) => percentile(x, fractions, site, false),
  "percentile_approx approx_percentile(numeric, any, int!)": ([x, fractions], site) =>
    percentile(x, fractions, site, false),
  "percentile_cont(any)": withinGroup(true),
  "percentile_disc(any)": withinGroup(false),
  "grouping(any): tinyint": "grouping($1)",
  "grouping_id(any...): bigint": "grouping($*)",
};

export const WINDOW_FUNCTIONS: FunctionTable = {
  "row_number(): int": "row_number{}",
  "rank(): int": "rank{}",
  "dense_rank(): int": "dense_rank{}",
  "percent_rank(): double": "percent_rank{}",
  "cume_dist(): double": "cume_dist{}",
  "ntile(int!): int": ([buckets], site) => site.aggregate("ntile", String(countOf(buckets, 1))),
  "lag(any, int! = 1, any?)": shifted("lag"),
  "lead(any, int! = 1, any?)": shifted("lead"),
  "nth_value(any, int!): $1": ([x, n], site) =>
    site.aggregate("nth_value", `${x.sql}, ${countOf(n, 1)}${site.ignoresNulls ? " IGNORE NULLS" : ""}`),
};
