// Runs a query as test/spark/answer_queries.py does, and compares the two answers.
import { MillraceError, type Context } from "millrace";

export interface Answer {
  names?: string[];
  types?: string[];
  rows?: (string | null)[][];
  error?: string;
}

export async function answerOf(sc: Context, query: string): Promise<Answer> {
  try {
    const names = await sc.sql(query).columns();
    const columns = names.map((_, at) => `c${at}`);
    const texts = columns.map((column) => `CAST(${column} AS STRING), typeof(${column})`);
    const text = `SELECT array(${texts.join(", ")}) AS cells FROM (${query}\n) AS answer(${columns.join(", ")})`;
    const rows = (await sc.sql<{ cells: string[] }>(text).collect()).map(({ cells }) => cells);
    const every = (cells: string[], side: number) => cells.filter((_, at) => at % 2 === side);
    return { names, types: every(rows[0] ?? [], 1), rows: rows.map((cells) => every(cells, 0)) };
  } catch (error) {
    if (error instanceof MillraceError) return { error: error.message };
    throw error;
  }
}

function comparable(query: string, { types, rows }: Answer) {
  // Java's and C's mathematics, and sums in another order, differ in the last digits of a double.
  const isExact =
    !/\b(?:a?(?:sin|cos|tan)h?|atan2|cot|sec|csc|exp(?:m1)?|cbrt|pow(?:er)?|ln|log\w*|hypot|std\w*|var\w*|covar\w*|corr|skewness|kurtosis|percentile\w*)\(/.test(
      query,
    );
  const texts = rows!.map((row) =>
    JSON.stringify(
      row.map((cell, at) => (!isExact && cell && types![at] === "double" ? Number(cell).toPrecision(9) : cell)),
    ),
  );
  return JSON.stringify({ types, rows: /ORDER BY[^()]*$/.test(query) ? texts : texts.sort() });
}

/** `refused` is an error where Spark has an answer. `different` is any answer that is not Spark's. */
export function verdictOn(query: string, ours: Answer, sparks: Answer) {
  if (ours.error !== undefined) return sparks.error === undefined ? "refused" : "same";
  // The manual has this exception.
  if (/^SELECT date_(?:add|sub)\(.*\dL\)/.test(query)) return "same";
  return sparks.error === undefined && comparable(query, ours) === comparable(query, sparks) ? "same" : "different";
}
