// Bisects a batch to find the rows on which a query fails, so that they can become dead letters.
import { SqlError } from "../engine/errors.js";
import type { Query } from "../query.js";
import { quoteIdentifier } from "../quote.js";
import type { Relation } from "../relation.js";

/** Each bad row costs several queries to find, and with more than this the query itself is probably wrong. */
export const MAX_CULPRITS = 1000;

export interface Suspects {
  /** The batch, with one more column, which holds the text of each record. */
  readonly view: Relation;
  readonly textColumn: string;
  readonly relationOver: (batch: Relation) => Relation;
}

export interface Verdict {
  readonly culprits: readonly { readonly reason: string; readonly text: string }[];
  /** The query on the other records, if there are any. */
  readonly sql: string | undefined;
}

export const isAboutValue = (error: unknown): error is SqlError =>
  error instanceof SqlError && ["Conversion", "Invalid Input", "Out of Range"].includes(error.kind);

/** Returns undefined if the query fails even with no rows, or fails on too many. */
export async function findCulprits(query: Query, suspects: Suspects): Promise<Verdict | undefined> {
  const [all, tried, result, place] = ["suspects", "tried", "trial", "place"].map((use) =>
    query.engine.uniqueName(use),
  );
  const text = quoteIdentifier(suspects.textColumn);
  const viewSql = await query.sqlOf(suspects.view);
  await query.run(`CREATE TEMP TABLE ${all} AS SELECT *, row_number() OVER () AS ${place} FROM (${viewSql})`);
  const [{ count }] = await query.rows<{ count: number }>(`SELECT count(*) AS count FROM ${all}`);
  // The chosen rows are copied to a table, because DuckDB may evaluate the query's expressions before a filter of ours.
  const choose = (condition: string): Promise<number> =>
    query.run(
      `CREATE OR REPLACE TEMP TABLE ${tried} AS SELECT * EXCLUDE (${place}, ${text}) FROM ${all} WHERE ${condition}`,
    );
  await choose("false");
  const sql = await query.sqlOf(suspects.relationOver({ toSql: () => Promise.resolve(`SELECT * FROM ${tried}`) }));

  async function failureOn(first: number, last: number): Promise<SqlError | undefined> {
    await choose(`${place} BETWEEN ${first} AND ${last}`);
    try {
      await query.run(`CREATE OR REPLACE TEMP TABLE ${result} AS SELECT * FROM (${sql}\n)`);
      return undefined;
    } catch (error) {
      if (isAboutValue(error)) return error;
      throw error;
    }
  }

  if (await failureOn(1, 0)) return undefined;
  const reasons = new Map<number, string>();
  const pending = [[1, count]];
  for (let range; (range = pending.pop());) {
    const [first, last] = range;
    const failure = await failureOn(first, last);
    const middle = Math.floor((first + last) / 2);
    if (failure && first < last) pending.push([middle + 1, last], [first, middle]);
    else if (failure) reasons.set(first, `the query fails on it: ${failure.detail}`);
    if (reasons.size > MAX_CULPRITS) return undefined;
  }
  if (reasons.size === 0) return undefined;

  const isCulprit = `${place} IN (${[...reasons.keys()].join(", ")})`;
  const found = await query.rows<{ at: number; text: string }>(
    `SELECT ${place} AS "at", ${text} AS text FROM ${all} WHERE ${isCulprit} ORDER BY 1`,
  );
  await choose(`NOT ${isCulprit}`);
  const culprits = found.map(({ at, text }) => ({ reason: reasons.get(at)!, text }));
  return { culprits, sql: culprits.length < count ? sql : undefined };
}
