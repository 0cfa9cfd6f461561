// Many programs quote their numbers. Such a field is text, as in Spark, so "9.5" sorts after "10.25".
import { ordersBy } from "../../../sql/alternatives.js";
import type { TableScan } from "../../../sql/files/format-hooks.js";
import { quotedNumbersNotice } from "../../../sql/json-inference/types.js";
import { quoteIdentifier } from "../../../sql/quote.js";

const MAY_ORDER = /\b(?:min|max|median)\(|\border\s+by\b/i;
const SAMPLE_ROWS = 10_000;

/** Warns if a statement of the action orders by such a column of `sql`. Those in `except` have their own warnings. */
export function watchQuotedNumbers({ query, files }: TableScan, sql: string, except: readonly string[] = []): void {
  const checked = new Set(except);
  query.alternatives.watch(async (statement) => {
    if (!MAY_ORDER.test(statement)) return;
    for (const { name, type } of await query.describe(sql)) {
      if (type.kind !== "string" || checked.has(name) || !ordersBy(statement, name)) continue;
      checked.add(name);
      const values = `SELECT ${quoteIdentifier(name)} AS v FROM (${sql}) WHERE ${quoteIdentifier(name)} IS NOT NULL`;
      // Numbers of one length, such as zip codes, sort the same either way.
      const [{ example }] = await query.rows<{ example: string | null }>(
        `SELECT CASE WHEN 2 * count(n) > count(*) AND count(DISTINCT length(split_part(n, '.', 1))) > 1 THEN first(n) FILTER (n IS NOT NULL) END AS example ` +
          `FROM (SELECT CASE WHEN regexp_full_match(v, '-?\\d+(\\.\\d+)?') THEN v END AS n FROM (${values} LIMIT ${SAMPLE_ROWS}))`,
      );
      if (example !== null)
        query.driver.engine.warn(quotedNumbersNotice(name, { text: example, path: files[0].path }).message);
    }
  });
}
