import { sep } from "node:path";
import { quoteLiteral } from "../../../sql/quote.js";

/** The SQL of each of read_parquet's named arguments. */
export type Settings = Readonly<Record<string, string>>;

/** Escapes a path, since DuckDB treats every path as a glob, and a backslash in a glob as a slash. */
function literalGlob(path: string): string {
  if (!/[*?[]/.test(path)) return path;
  const escaped = path.replace(/[*?[]/g, "[$&]");
  return sep === "/" ? escaped.replaceAll("\\", "?") : escaped;
}

export const pathList = (paths: readonly string[]): string =>
  `[${paths.map((path) => quoteLiteral(literalGlob(path))).join(", ")}]`;

export function readParquet(paths: readonly string[], settings: Settings = {}): string {
  const named = Object.entries({ hive_partitioning: "false", ...settings }).map(([name, sql]) => `${name} = ${sql}`);
  return `read_parquet(${[pathList(paths), ...named].join(", ")})`;
}
