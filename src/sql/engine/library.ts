export type DuckDb = typeof import("@duckdb/node-api");

/** Loaded with the first query, since it takes a tenth of a second and tens of megabytes. */
export function loadDuckDb(): Promise<DuckDb> {
  return import("@duckdb/node-api");
}
