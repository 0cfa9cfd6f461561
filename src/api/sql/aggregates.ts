// The functions that give one value for a group of rows. They ignore nulls.
import { called, Column, columnOf, composed, type ColumnOrName } from "./column.js";

function aggregating({ expression }: Column): Column {
  return new Column((names) => {
    names.mayAggregate = true;
    return expression(names);
  });
}

function aggregate(name: string, sqlOf?: (operand: string) => string): (column: ColumnOrName) => Column {
  return (column) => aggregating(called(name, [columnOf(name, column)], sqlOf));
}

/** The values that are not null, or with `"*"` the rows. */
export function count(column: ColumnOrName = "*"): Column {
  return aggregating(
    composed(
      [columnOf("count", column)],
      (x) => `count(${x})`,
      (x) => `count(${x === "*" ? 1 : x})`,
    ),
  );
}

/** The different values, or combinations of values, that have no null. */
export function countDistinct(column: ColumnOrName, ...more: ColumnOrName[]): Column {
  const columns = [column, ...more].map((each) => columnOf("countDistinct", each));
  const sqlOf = (...list: string[]): string =>
    `count(DISTINCT (${list.join(", ")})) FILTER (${list.map((x) => `${x} IS NOT NULL`).join(" AND ")})`;
  return aggregating(composed(columns, sqlOf, (...list) => `count(DISTINCT ${list.join(", ")})`));
}

export const sum = aggregate("sum");
export const avg = aggregate("avg");
/** The same as `avg`. */
export const mean = avg;
export const min = aggregate("min");
export const max = aggregate("max");
/** Of a sample. */
export const stddev = aggregate("stddev");
/** An array of the values, in no fixed order. */
export const collectList = aggregate("collect_list", (x) => `coalesce(list(${x}) FILTER (${x} IS NOT NULL), [])`);
/** An array of the different values, in no fixed order. */
export const collectSet = aggregate(
  "collect_set",
  (x) => `coalesce(list(DISTINCT ${x}) FILTER (${x} IS NOT NULL), [])`,
);
