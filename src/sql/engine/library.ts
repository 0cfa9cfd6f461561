import { createRequire } from "node:module";

export type DuckDb = typeof import("@duckdb/node-api");

/** Loaded with the first query, since it takes tens of megabytes. `import` would take twice as long as `require`. */
export async function loadDuckDb(): Promise<DuckDb> {
  return createRequire(import.meta.url)("@duckdb/node-api") as DuckDb;
}
