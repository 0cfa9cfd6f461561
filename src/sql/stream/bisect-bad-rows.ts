// Bisects a batch to find the rows on which a query fails, so that they can become dead letters.
import { SqlError } from "../engine/errors.js";
import type { Query } from "../query.js";
import { quoteIdentifier } from "../quote.js";
import type { Relation } from "../relation.js";

/** Each bad row costs several queries to find, and with more than this the query itself is probably wrong. */
export const MAX_BAD_ROWS = 1000;

export interface FailedBatch {
  /** The batch, with one more column, which holds the key of each record. */
  readonly view: Relation;
  readonly keyColumn: string;
  /** The columns that have had only nulls. */
  readonly untyped: readonly string[];
  readonly relationOver: (batch: Relation) => Relation;
}

export interface BisectResult {
  readonly badRows: readonly { readonly reason: string; readonly key: string }[];
  /** The query over the remaining, good rows, if there are any. */
  readonly sql: string | undefined;
}

export const isDataError = (error: unknown): error is SqlError =>
  error instanceof SqlError && ["Conversion", "Invalid Input", "Out of Range"].includes(error.kind);

/** Returns undefined if the query fails even with no rows, or fails on too many. */
export async function bisectBadRows(query: Query, batch: FailedBatch): Promise<BisectResult | undefined> {
  const [all, tried, result, rowNumber] = ["suspects", "tried", "trial", "place"].map((use) =>
    query.engine.uniqueName(use),
  );
  const key = quoteIdentifier(batch.keyColumn);
  const viewSql = await query.sqlOf(batch.view);
  await query.run(`CREATE TEMP TABLE ${all} AS SELECT *, row_number() OVER () AS ${rowNumber} FROM (${viewSql})`);
  const [{ count }] = await query.rows<{ count: number }>(`SELECT count(*) AS count FROM ${all}`);
  // The chosen rows are copied to a table, because DuckDB may evaluate the query's expressions before a filter of ours.
  const choose = (condition: string): Promise<number> =>
    query.run(
      `CREATE OR REPLACE TEMP TABLE ${tried} AS SELECT * EXCLUDE (${rowNumber}, ${key}) FROM ${all} WHERE ${condition}`,
    );
  await choose("false");
  // A table makes an untyped null an integer, on which the query may not bind.
  const nulls = batch.untyped.map((name) => `NULL AS ${quoteIdentifier(name)}`).join(", ");
  const select = `SELECT * ${nulls && `REPLACE (${nulls})`} FROM ${tried}`;
  const sql = await query.sqlOf(batch.relationOver({ toSql: () => Promise.resolve(select) }));

  async function errorOn(first: number, last: number): Promise<SqlError | undefined> {
    await choose(`${rowNumber} BETWEEN ${first} AND ${last}`);
    try {
      await query.run(`CREATE OR REPLACE TEMP TABLE ${result} AS SELECT * FROM (${sql}\n)`);
      return undefined;
    } catch (error) {
      if (isDataError(error)) return error;
      throw error;
    }
  }

  if (await errorOn(1, 0)) return undefined;
  const reasons = new Map<number, string>();
  const pending = [[1, count]];
  for (let range; (range = pending.pop());) {
    const [first, last] = range;
    const rangeError = await errorOn(first, last);
    const middle = Math.floor((first + last) / 2);
    if (rangeError && first < last) pending.push([middle + 1, last], [first, middle]);
    else if (rangeError) reasons.set(first, `the query fails on it: ${rangeError.detail}`);
    if (reasons.size > MAX_BAD_ROWS) return undefined;
  }
  if (reasons.size === 0) return undefined;

  const isBadRow = `${rowNumber} IN (${[...reasons.keys()].join(", ")})`;
  const found = await query.rows<{ at: number; key: string }>(
    `SELECT ${rowNumber} AS "at", ${key} AS "key" FROM ${all} WHERE ${isBadRow} ORDER BY 1`,
  );
  await choose(`NOT ${isBadRow}`);
  const badRows = found.map((row) => ({ reason: reasons.get(row.at)!, key: row.key }));
  return { badRows, sql: badRows.length < count ? sql : undefined };
}
