// DuckDB streams a filtered scan as one chunk for every 2,048 rows that it read, however few it kept, and each chunk is
// fetched through the thread pool. A table packs the rows into full chunks, and spills if it must.
import { sumOf } from "../support/arrays.js";
import { MIB } from "../support/units.js";
import { unlessSqlError } from "./engine/errors.js";
import type { Query } from "./query.js";

/** Asking for the plan binds the query once more, which opens each file. It pays only if the scan takes far longer. */
const MIN_SCANNED_BYTES = 64 * MIB;
const MIN_BYTES_PER_FILE = 4 * MIB;
/** None of these makes more rows than it is given. */
const NARROW_OPERATORS = ["READ_PARQUET", "FILTER", "PROJECTION"];

interface Operator {
  readonly name: string;
  readonly children: readonly Operator[];
}

const isNarrow = ({ name, children }: Operator): boolean =>
  NARROW_OPERATORS.includes(name.trim()) && children.every(isNarrow);

/**
 * A SELECT of the same rows, for a caller that will read all of them. It may run the query now, but only on files that
 * are no larger than SQL's memory, so that a result which is too large for the driver is still refused soon.
 */
export async function packedIfFiltered(query: Query, sql: string): Promise<string> {
  const { engine, scannedFileSizes: sizes } = query;
  const bytes = sumOf(sizes, (size) => size);
  const isWorthwhile =
    bytes >= Math.max(MIN_SCANNED_BYTES, sizes.length * MIN_BYTES_PER_FILE) && /\bWHERE\b/i.test(sql);
  if (!query.driver.engine.optimize || !isWorthwhile || bytes > engine.memoryBytes) return sql;
  const plans = await unlessSqlError(query.rows<{ explain_value: string }>(`EXPLAIN (FORMAT json) ${sql}`));
  if (!plans || !(JSON.parse(plans.at(-1)!.explain_value) as Operator[]).every(isNarrow)) return sql;
  const table = engine.uniqueName("packed");
  // A table cannot hold every type, and needs more memory than a stream. A fault of the query's own comes up again.
  const rowCount = await unlessSqlError(query.run(`CREATE TEMP TABLE ${table} AS ${sql}`));
  return rowCount === undefined ? sql : `SELECT * FROM ${table}`;
}
