// The exports of "millrace/sql".
export { avg, collectList, collectSet, count, countDistinct, max, mean, min, stddev, sum } from "./aggregates.js";
export { col, expr, lit, type Column } from "./column.js";
export { abs, array, arrayContains, asc, ceil, coalesce, concat, day, desc, explode, floor, hour, length, lower, month, not, regexpExtract, regexpReplace, round, size, split, sqrt, struct, substring, toDate, trim, upper, when, year, type Cases } from "./functions.js";
