// Calls every row of the function tables, with nulls and edge values for each parameter.
import { OVERLOADS } from "../../../src/sql/spark/functions/index.js";

const list = (text: string) => text.trim().split(/\s*;\s*/);
const r = String.raw;

const VALUES: Record<string, string[]> = {
  string: list(r`'Mill race'; 'l'; ''; ' é ß ΟΔΟΣ 😀 '; '12'; 'a,b\nl'; CAST(NULL AS STRING)`),
  binary: list(`CAST('é1' AS BINARY); X''; CAST(NULL AS BINARY)`),
  int: list(`2; 0; -3; 1; 40; CAST(NULL AS INT)`),
  bigint: list(`321L; 0L; -7L; 3000000000L; CAST(NULL AS BIGINT)`),
  integral: list(`5; -9L; 0; 2147483647; -128Y; CAST(NULL AS INT)`),
  double: list(`0.5D; -2.5D; 0D; 1D; 1234.5678D; double('NaN'); double('-inf'); CAST(NULL AS DOUBLE)`),
  decimal: list(`12.345; -0.5; 250.00; CAST(NULL AS DECIMAL(5,2))`),
  numeric: list(`2.5; -15; 0; 2.675D; -1234.565; 0.00005D; 1.25F; double('NaN'); CAST(NULL AS INT)`),
  boolean: list(`true; false; CAST(NULL AS BOOLEAN)`),
  date: list(`DATE '2024-02-29'; DATE '1969-12-31'; DATE '2021-01-03'; '2024-3-9'; CAST(NULL AS DATE)`),
  timestamp: list(
    `TIMESTAMP '2024-03-31 02:30:59.5'; TIMESTAMP '1969-12-31 23:59:59.999999'; DATE '2024-12-30'; CAST(NULL AS TIMESTAMP)`,
  ),
  interval: list(`INTERVAL '-1 02:03:04.5' DAY TO SECOND; INTERVAL 14 MONTHS`),
  array: list(`array(3, NULL, 1, 3); array('b', 'a'); CAST(array() AS ARRAY<INT>); CAST(NULL AS ARRAY<INT>)`),
  "T[]": list(`array(3, NULL, 1, 3); array(1L, 2L); CAST(array() AS ARRAY<INT>); CAST(NULL AS ARRAY<INT>)`),
  "array<string>": list(`array('b', NULL, ''); CAST(array() AS ARRAY<STRING>); CAST(NULL AS ARRAY<STRING>)`),
  map: list(`map(3, 'a', 1, NULL); CAST(map() AS MAP<INT, STRING>); CAST(NULL AS MAP<INT, STRING>)`),
  T: list(`3; 7L; 1.5; NULL; CAST(NULL AS INT)`),
  any: list(`3; -1.50; 0; 2.5D; '4'; true; DATE '2024-03-09'; array(1, NULL); NULL`),
};
VALUES.ordered = VALUES.any;

/** Each is the rows of one column. */
const COLUMNS: Record<string, string[]> = {
  double: list(
    `1D, 2D, NULL, 10D, 2D; 5D, NULL, NULL, NULL, NULL; 1D, double('NaN'), 3D, 3D, 4D; 1e6, 1000001e0, 1000005e0, NULL, 1e6`,
  ),
  numeric: list(`1, 2, NULL, 10, 2; 1.25, -0.50, NULL, 2.00, 2.00; 1.5F, 2F, 2F, NULL, NULL`),
  integral: list(`7, -2, NULL, 13, 7`),
  boolean: list(`true, NULL, false, true, true; true, NULL, true, true, true`),
  string: list(`'b', NULL, '', 'é', 'b'`),
  interval: list(`INTERVAL 1 DAY, INTERVAL 3 HOURS, NULL, NULL, INTERVAL 1 SECOND`),
  any: list(`NULL, 3, 1, 3, NULL; 'b', NULL, '', 'é', 'b'; array(1, NULL), array(1, 2), NULL, array(0), array(1, 2)`),
};
COLUMNS.ordered = COLUMNS.any;

/** Their results are random, or change with the time or the session. Other tests cover them. */
export const UNREPEATABLE = "rand random uuid now current_timestamp localtimestamp current_date curdate".split(" ");

/** Their arguments must have a certain form, which the written cases give them. */
const WRITTEN_ONLY =
  /^(?:grouping.*|percentile.*|approx_percentile|window|window_time|m(?:in|ax)_by|timestampadd|timestampdiff|extract|date_part|datepart|from_json|stack)$/;

function callOf(name: string, args: string[]) {
  if (name === "[]") return `${args[0]}[${args[1]}]`;
  if (name === "when") return `CASE WHEN ${args[0]} THEN ${args[1]} ${args[2] ? `ELSE ${args[2]} ` : ""}END`;
  if (name === "between") return `${args[0]} BETWEEN ${args[1]} AND ${args[2]}`;
  if (name === "in") return `${args[0]} IN (${args.slice(1).join(", ")})`;
  if (name === "~") return `~ ${args[0]}`;
  if (args.length === 3 && /^i?like$/.test(name)) return `${args[0]} ${name} ${args[1]} ESCAPE ${args[2]}`;
  return /^\W|^(?:and|or|div)$/.test(name) ? args.join(` ${name} `) : `${name}(${args.join(", ")})`;
}

/** The first choice of each list, and then each other choice in turn. With two lists, also choices of the same rank. */
function variations(choices: string[][]) {
  const first = choices.map(([value]) => value);
  const single = choices.flatMap((values, at) => values.slice(1).map((value) => first.with(at, value)));
  const paired =
    choices.length === 2
      ? choices[0].slice(1).map((value, at) => [value, choices[1][(at + 2) % choices[1].length]])
      : [];
  return [first, ...single, ...paired];
}

function queriesOf(name: string, { kind, parameters }: (typeof OVERLOADS)[number], count: number) {
  const used = Array.from({ length: count }, (_, at) => parameters[Math.min(at, parameters.length - 1)]);
  if (kind === "scalar" || kind === "generator") {
    const calls = variations(used.map(({ type }) => VALUES[type])).map((args) => callOf(name, args));
    return calls.map((call) => `SELECT ${call} FROM VALUES (1)`);
  }
  return variations(used.map(({ type, isConstant }) => (isConstant ? VALUES : COLUMNS)[type])).flatMap((columns) => {
    const cells = columns.map((column) => column.split(/, (?![^()]*\))/));
    const rows = [0, 1, 2, 3, 4].map(
      (row) => `(${[row, ...cells.map((column, at) => (used[at].isConstant ? 0 : column[row]))].join(", ")})`,
    );
    const call = `${name}(${used.map(({ isConstant }, at) => (isConstant ? columns[at] : `col${at + 2}`)).join(", ")})`;
    // Spark leaves the order of a set open.
    const value = (sql: string) => (name === "collect_set" ? `sort_array(${sql})` : sql);
    const from = `FROM VALUES ${rows.join(", ")}`;
    if (kind === "window")
      return `SELECT col1, ${call} OVER (ORDER BY col1 DIV 2${/rank|dist/.test(name) ? "" : ", col1"}) ${from}`;
    return [`SELECT ${value(call)} ${from}`, `SELECT ${value(call)} ${from} WHERE col1 > 9`];
  });
}

export const EDGE_CASES = [
  "SELECT to_varchar(DATE '2024-03-09', 'y'), if(false, raise_error('a'), 1) FROM VALUES (1), (2)",
  ...new Set(
    OVERLOADS.flatMap((overload) => {
      const { names, parameters } = overload;
      if (parameters.some(({ type }) => type === "function")) return [];
      const least = parameters.filter(({ isOptional }) => !isOptional).length;
      const most = parameters.length + Number(parameters.at(-1)?.repeats ?? 0);
      const counts = [...new Set([/^(?:in|\|\|)$/.test(names[0]) ? 2 : least, most])];
      const tested = names.filter((name) => name !== "." && !UNREPEATABLE.includes(name) && !WRITTEN_ONLY.test(name));
      if (names[0] === "unix_timestamp" && most === 0) return [];
      // The other names of a row share its translation.
      return tested.flatMap((name, at) =>
        counts.flatMap((count) => queriesOf(name, overload, count).slice(0, at === 0 ? undefined : 2)),
      );
    }),
  ),
];
