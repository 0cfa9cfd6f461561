import { cast } from "../cast.js";
import { Refusal } from "../refusal.js";
import { failure, lambdaOf, literalOf, mapItems, reusing, structOf, typed, type Typed, unlessNull } from "../typed.js";
import {
  arrayType,
  commonType,
  elementOf,
  INT,
  isIntegral,
  isMonths,
  isNested,
  isNumeric,
  isSameType,
  isTemporal,
  type SparkType,
  typeName,
} from "../types.js";
import { checkAlike, type FunctionTable } from "./definition.js";
import { conditionOf, orderKey } from "./logic.js";
import { joined } from "./strings.js";

const has = (list: string, item: string): string => `list_position(${list}, ${item}) IS NOT NULL`;
const hasNull = (list: string): string => `list_count(${list}) < len(${list})`;

/** Keeps the first of equal items, in their order. */
const distinct = (list: string): string =>
  reusing(list, (all) => `list_filter(${all}, lambda _x, _i: list_position(${all}, _x) = _i)`);

/** `position` counts from 1, or from the end if it is negative. */
function itemAt(array: Typed, position: string, isOutside: string | undefined, index: Typed): Typed {
  const error = failure("An index is outside its array, for which get and try_element_at would give null: ", index.sql);
  const item = `${array.sql}[${position}]`;
  return typed(isOutside ? `if(${isOutside}, ${error}, ${item})` : item, elementOf(array.type));
}

const fromOne = (index: Typed): string =>
  `if(${index.sql} = 0, ${failure("Positions in an array count from 1 here, but one is 0.")}, ${index.sql})`;

export function applied(
  given: Typed,
  types: readonly SparkType[],
  body: (result: Typed) => Typed = (result) => result,
  args = (variables: Typed[]) => variables,
): Typed {
  return lambdaOf(types, (...variables) => {
    const values = args(variables);
    if (values.length === given.lambda!.arity) return body(given.lambda!.apply(...values));
    throw new Refusal(
      `The lambda function must have ${values.length} ${values.length === 1 ? "variable" : "variables"}`,
    );
  });
}

/** A lambda function of an item, and perhaps of its index, which Spark counts from 0. */
function perItem(array: Typed, given: Typed, body?: (result: Typed) => Typed): Typed {
  const types = [elementOf(array.type), INT].slice(0, given.lambda!.arity);
  return applied(given, types, body, ([item, index]) => (index ? [item, typed(`${index.sql} - 1`, INT)] : [item]));
}

export const asCondition = (result: Typed): Typed => ({ sql: conditionOf(result), type: result.type });

/** True if any test is, and otherwise null if any is null. */
const anyOf = (tests: string): string =>
  reusing(
    tests,
    (all) =>
      `CASE WHEN list_contains(${all}, true) THEN true WHEN NOT ${hasNull(all)} OR len(${all}) = 0 THEN false END`,
  );

function reduce([array, start, merge, finish]: readonly Typed[]): Typed {
  const element = elementOf(array.type);
  // DuckDB's accumulator has the type of the items, so each is a pair of a total and an item.
  const pair = (total: string, item: string): string =>
    `{total: ${typed(total, start.type).sql}, item: ${typed(item, element).sql}}`;
  const parts = ([left, right]: Typed[]): Typed[] => [
    { sql: `${left.sql}['total']`, type: start.type },
    { sql: `${right.sql}['item']`, type: element },
  ];
  const step = applied(
    merge,
    [element, element],
    (total) => {
      if (isSameType(commonType([total.type, start.type]), start.type))
        return { ...total, sql: pair(cast(total, start.type).sql, "NULL") };
      throw new Refusal(
        `The lambda function returns ${typeName(total.type)}, but the start is ${typeName(start.type)}. CAST the start`,
      );
    },
    parts,
  );
  const items = `list_prepend(${pair(start.sql, "NULL")}, list_transform(${array.sql}, lambda _x: ${pair("NULL", "_x")}))`;
  const total = `list_reduce(${items}, ${step.sql})['total']`;
  const last = finish && applied(finish, [start.type]);
  return typed(unlessNull([array], last ? `list_transform([${total}], ${last.sql})[1]` : total), (last ?? start).type);
}

function sequence([start, stop, given]: readonly Typed[]): Typed {
  const isTime = isTemporal(start.type);
  const fits = isTime
    ? !given || given.type.kind === "interval"
    : isIntegral(start.type) && (!given || isIntegral(given.type));
  if (!fits) throw new Refusal("sequence takes integers, or dates or timestamps with an interval as the step");
  const direction = `if(${stop.sql} >= ${start.sql}, 1, -1)`;
  const step = given?.sql ?? (isTime ? `${direction} * 86400000000` : direction);
  const isMonthly = !!given && isMonths(given.type);
  const [from, to] = [start, stop].map(({ sql }) => (isTime ? `epoch_us(${sql})` : sql));
  const months = `list_transform(generate_series(0, date_diff('month', ${start.sql}, ${stop.sql}), ${step}), lambda _n: ${start.sql} + to_months(_n::INT))`;
  const series = `generate_series(${from}, ${to}, ${step})`;
  const items = isMonthly
    ? `list_filter(${months}, lambda _t: if(${step} > 0, _t <= ${stop.sql}, _t >= ${stop.sql}))`
    : isTime
      ? `list_transform(${series}, lambda _n: make_timestamp(_n))`
      : series;
  const error = failure("The step of a sequence leads away from its end.");
  return typed(
    `CASE WHEN ${from} = ${to} THEN [${start.sql}] WHEN sign(${step}) <> ${direction} THEN ${error} ELSE ${items} END`,
    arrayType(start.type),
  );
}

function sorted(array: Typed, order: string): string {
  if (!isNested(elementOf(array.type))) return `list_sort(${array.sql}, ${order})`;
  const pairs = mapItems(array, (item) => ({
    ...item,
    sql: unlessNull([item], `{key: ${orderKey(item)}, item: ${item.sql}}`),
  }));
  return `list_transform(list_sort(${pairs.sql}, ${order}), lambda _p: _p['item'])`;
}

const longest = (arrays: readonly Typed[]): string =>
  `range(1, greatest(${arrays.map(({ sql }) => `len(${sql})`).join(", ")}) + 1)`;
const itemsAt = (arrays: readonly Typed[], index: Typed): Typed[] =>
  arrays.map(({ sql, type }) => ({ sql: `${sql}[${index.sql}]`, type: elementOf(type) }));

export const ARRAYS: FunctionTable = {
  "array(T?...)": (items) => ({
    ...typed(`[${items.map(({ sql }) => sql).join(", ")}]`, arrayType(commonType(items.map(({ type }) => type)))),
    items,
  }),
  "[] (array, integral)": ([array, index]) =>
    itemAt(
      array,
      `${index.sql} + 1`,
      `${array.sql} IS NOT NULL AND ${index.sql} NOT BETWEEN 0 AND len(${array.sql}) - 1`,
      index,
    ),
  "get(array, int)": ([array, index]) =>
    itemAt(array, `if(${index.sql} < 0, NULL, ${index.sql} + 1::BIGINT)`, undefined, index),
  "strict element_at(array, int)": ([array, index]) =>
    itemAt(array, fromOne(index), `abs(${index.sql}) > len(${array.sql})`, index),
  "strict try_element_at(array, int)": ([array, index]) => itemAt(array, fromOne(index), undefined, index),
  "size cardinality array_size(array): int": "len($1)",
  "array_contains(array, any): boolean"([array, item]) {
    if (item.value === null && item.type.kind === "void")
      throw new Refusal("array_contains cannot look for NULL. Use exists(items, x -> x IS NULL)");
    if (!isNumeric(item.type) || !isNumeric(elementOf(array.type))) checkAlike(elementOf(array.type), item.type);
    const type = commonType([elementOf(array.type), item.type]);
    const found = `list_contains(${cast(array, arrayType(type)).sql}, ${cast(item, type).sql})`;
    return unlessNull(
      [array, item],
      `CASE WHEN ${found} THEN true WHEN len(${array.sql}) = 0 OR NOT ${hasNull(array.sql)} THEN false END`,
    );
  },
  "strict array_position(T[], T): bigint": "coalesce(list_position($1, $2), 0)",
  "array_append(T[], T): T[]": "CASE WHEN $1 IS NOT NULL THEN list_append($1, $2) END",
  "array_prepend(T[], T): T[]": "CASE WHEN $1 IS NOT NULL THEN list_prepend($2, $1) END",
  "array_insert(T[], int, T): T[]": ([array, at, item]) =>
    unlessNull(
      [array, at],
      reusing(
        `if(${fromOne(at)} > 0, ${at.sql} - 1, len(${array.sql}) + ${at.sql} + 1)`,
        (before) =>
          `if(${before} >= 0, list_concat(list_resize(${array.sql}, ${before}), [${item.sql}], ${array.sql}[${before} + 1:]), ` +
          `list_concat(list_resize([${item.sql}], 1 - ${before}), ${array.sql}))`,
      ),
    ),
  "strict array_remove(T[], T): T[]": "list_filter($1, lambda _x: _x IS DISTINCT FROM $2)",
  "array_compact(array): $1": "list_filter($1, lambda _x: _x IS NOT NULL)",
  "array_distinct(array): $1": ([array]) => distinct(array.sql),
  "strict array_union(T[], T[]): T[]": ([a, b]) => distinct(`list_concat(${a.sql}, ${b.sql})`),
  "strict array_intersect(T[], T[]): T[]": ([a, b]) =>
    distinct(`list_filter(${a.sql}, lambda _x: ${has(b.sql, "_x")})`),
  "strict array_except(T[], T[]): T[]": ([a, b]) =>
    distinct(`list_filter(${a.sql}, lambda _x: NOT ${has(b.sql, "_x")})`),
  "strict arrays_overlap(T[], T[]): boolean": `CASE WHEN list_has_any($1, $2) THEN true WHEN len($1) = 0 OR len($2) = 0 OR NOT (${hasNull("$1")} OR ${hasNull("$2")}) THEN false END`,
  "array_min(array)": ([array]) => typed(`${sorted(array, "'ASC', 'NULLS LAST'")}[1]`, elementOf(array.type)),
  "array_max(array)": ([array]) => typed(`${sorted(array, "'DESC', 'NULLS LAST'")}[1]`, elementOf(array.type)),
  "strict sort_array(array, boolean! = true): $1": ([array, { value }]) =>
    sorted(array, value ? "'ASC', 'NULLS FIRST'" : "'DESC', 'NULLS LAST'"),
  "array_sort(array): $1": ([array]) => sorted(array, "'ASC', 'NULLS LAST'"),
  "reverse(array): $1": "CASE WHEN $1 IS NOT NULL THEN list_reverse($1) END",
  "strict slice(array, int, int): $1": ([array, start, count]) =>
    reusing(
      `if(${fromOne(start)} > 0, ${start.sql}, len(${array.sql}) + ${start.sql} + 1)`,
      (from) =>
        `CASE WHEN ${count.sql} < 0 THEN ${failure("The length of a slice is negative: ", count.sql)} WHEN ${from} < 1 OR ${count.sql} = 0 THEN [] ELSE ${array.sql}[${from}:${from} + ${count.sql} - 1] END`,
    ),
  "strict array_join(array<string>, string, string?): string": ([array, separator, blank]) =>
    joined(blank ? `list_transform(${array.sql}, lambda _x: coalesce(_x, ${blank.sql}))` : array.sql, separator.sql),
  "array_repeat(any, int)": ([item, count]) =>
    typed(`list_transform(range(${count.sql}), lambda _n: ${item.sql})`, arrayType(item.type)),
  "flatten(array)"([{ sql, type }]) {
    if (elementOf(type).kind !== "array")
      throw new Refusal(`flatten needs an array of arrays, but got ${typeName(type)}`);
    return typed(`CASE WHEN len(${sql}) = 0 OR NOT ${hasNull(sql)} THEN flatten(${sql}) END`, elementOf(type));
  },
  "strict sequence(T, T, any?)": sequence,
  "strict arrays_zip(array...)": (arrays) =>
    mapItems({ sql: longest(arrays), type: arrayType(INT) }, (index) =>
      structOf(itemsAt(arrays, index).map((item, at) => ({ ...item, name: arrays[at].name ?? String(at) }))),
    ),
  "transform(array, function)"([array, given]) {
    const { sql, type } = perItem(array, given);
    return typed(`list_transform(${array.sql}, ${sql})`, arrayType(type));
  },
  "filter(array, function): $1": ([array, given]) =>
    `list_filter(${array.sql}, ${perItem(array, given, asCondition).sql})`,
  "exists(array, function): boolean": ([array, given]) =>
    anyOf(`list_transform(${array.sql}, ${perItem(array, given, asCondition).sql})`),
  "forall(array, function): boolean": ([array, given]) =>
    `NOT ${anyOf(`list_transform(${array.sql}, ${perItem(array, given, (test) => ({ ...literalOf(true), sql: `NOT ${conditionOf(test)}` })).sql})`)}`,
  "aggregate reduce(array, any, function, function?)": reduce,
  "strict zip_with(array, array, function)"([a, b, given]) {
    const { sql, type } = applied(given, [INT], undefined, ([index]) => itemsAt([a, b], index));
    return typed(`list_transform(${longest([a, b])}, ${sql})`, arrayType(type));
  },
};
