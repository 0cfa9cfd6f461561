// Finds where the default dialect answers an edge case, but not as the Spark dialect does.
import { type Context, MillraceError } from "millrace";
import { EDGE_CASES } from "./edge-cases.js";

/** Spells an edge case's literals and VALUES so that DuckDB parses them. */
const inDuckDb = (query: string) =>
  query
    .replace(
      /(?<![\w'])(-?\d[\d.]*)([DFLY])\b/g,
      (_, digits, suffix) => `CAST(${digits} AS ${{ D: "DOUBLE", F: "FLOAT", L: "BIGINT", Y: "TINYINT" }[suffix]})`,
    )
    .replace(/double\(('\S+')\)/g, "CAST($1 AS DOUBLE)")
    .replace(/ARRAY<(\w+)>/g, "$1[]")
    .replace(/MAP<(.+?)>/g, "MAP($1)")
    .replace(/CAST\(('é1') AS BINARY\)/g, "encode($1)")
    .replaceAll("X''", "encode('')")
    .replace(/'[^']*\\n[^']*'/g, "E$&")
    .replace(/FROM (VALUES .*?)( WHERE .*)?$/, (_, values, where = "") => {
      const width = /^VALUES \(1\)$/.test(values)
        ? 1
        : values
            .split("), (")[0]
            .replace(/\w+\([^()]*\)/g, "x")
            .split(",").length;
      return `FROM (${values}) AS t(${Array.from({ length: width }, (_, at) => `col${at + 1}`).join(", ")})${where}`;
    });

/** The dialects may use other types for one number. */
const plain = (_: string, value: unknown) => {
  if (value instanceof Map) return [...value];
  const isNumber =
    typeof value === "number" ||
    typeof value === "bigint" ||
    (typeof value === "string" && /^-?\d+(\.\d+)?$/.test(value));
  return isNumber ? (Number(value) + 0).toPrecision(6) : value;
};

async function resultOf(sc: Context, query: string) {
  try {
    return (await sc.sql(query).collect())
      .map((row) => JSON.stringify(Object.values(row), plain))
      .sort()
      .join();
  } catch (error) {
    if (error instanceof MillraceError) return undefined;
    throw error;
  }
}

/** One example for each of DuckDB's functions that differs. */
export async function differences(duckDb: Context, spark: Context) {
  const own = await duckDb.sql("SELECT DISTINCT function_name AS name FROM duckdb_functions()").collect();
  const unproven = new Set(own.map(({ name }) => name));
  const found = [];
  for (const query of EDGE_CASES) {
    const [, name] = /^SELECT (?:col1, |sort_array\((?=collect))?(\w+)\(/.exec(query) ?? [];
    if (
      !unproven.has(name) ||
      /^(?:CAST|array|double|map)$/.test(name) ||
      / [^\w\s'(),-]+ | - /.test(query.replace(/'[^']*'|WHERE.*/g, ""))
    )
      continue;
    const ours = await resultOf(duckDb, inDuckDb(query));
    const sparks = ours === undefined ? undefined : await resultOf(spark, query);
    if (sparks === undefined || ours === sparks) continue;
    found.push({ name, query, ours, sparks });
    unproven.delete(name);
  }
  return found;
}
