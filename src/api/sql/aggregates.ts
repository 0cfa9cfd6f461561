// The aggregate functions. They ignore nulls.
import { functionCall, Column, columnOf, fromTemplate, type ColumnOrName } from "./column.js";

function aggregating(column: Column): Column {
  return new Column(
    (names) => {
      names.mayAggregate = true;
      return column.expression(names);
    },
    [column],
  );
}

function aggregate(name: string, sqlOf?: (operand: string) => string): (column: ColumnOrName) => Column {
  return (column) => aggregating(functionCall(name, [columnOf(name, column)], sqlOf));
}

/** The number of values that are not null, or with `"*"` the number of rows. */
export function count(column: ColumnOrName = "*"): Column {
  return aggregating(
    fromTemplate(
      [columnOf("count", column)],
      (x) => `count(${x})`,
      (x) => `count(${x === "*" ? 1 : x})`,
    ),
  );
}

/** The number of distinct values, or combinations of values, that contain no null. */
export function countDistinct(column: ColumnOrName, ...more: ColumnOrName[]): Column {
  const columns = [column, ...more].map((each) => columnOf("countDistinct", each));
  const sqlOf = (...list: string[]): string =>
    `count(DISTINCT (${list.join(", ")})) FILTER (${list.map((x) => `${x} IS NOT NULL`).join(" AND ")})`;
  return aggregating(fromTemplate(columns, sqlOf, (...list) => `count(DISTINCT ${list.join(", ")})`));
}

/** The sum of the values that are not null. */
export const sum = aggregate("sum");
/** The mean of the values that are not null. */
export const avg = aggregate("avg");
/** The same as `avg`. */
export const mean = avg;
/** The smallest value that is not null. */
export const min = aggregate("min");
/** The largest value that is not null. */
export const max = aggregate("max");
/** The sample standard deviation. */
export const stddev = aggregate("stddev");
/** An array of the values, in no fixed order. */
export const collectList = aggregate("collect_list", (x) => `coalesce(list(${x}) FILTER (${x} IS NOT NULL), [])`);
/** An array of the distinct values, in no fixed order. */
export const collectSet = aggregate(
  "collect_set",
  (x) => `coalesce(list(DISTINCT ${x}) FILTER (${x} IS NOT NULL), [])`,
);
