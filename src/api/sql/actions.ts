import { canGrow } from "../../backends/results.js";
import { labelOf, originOf } from "../../plan/origin.js";
import { subquery, withoutHidden } from "../../sql/frames/frame.js";
import type { Query } from "../../sql/query.js";
import type { Schema } from "../../sql/schema.js";
import { schemaText, tableText } from "../../sql/table-text.js";
import { appendAll } from "../../support/arrays.js";
import { MillraceError } from "../../support/errors.js";
import { checkWholeNumber } from "../../support/options.js";
import { asPlainText } from "../../support/show.js";
import { optionalThenOptions, signalOf, type ActionOptions } from "../arguments.js";
import { DataFrameBase } from "./base.js";

const SHOWN_ROWS = 20;
const SHOWN_CELL_LENGTH = 20;

const allOf = (sql: string): string => `SELECT * FROM ${subquery({ sql })}`;
const firstOf = (sql: string, count: number): string => `${allOf(sql)} LIMIT ${count}`;

async function gather<T>(query: Query, sql: string): Promise<T[]> {
  const rows: unknown[] = [];
  for await (const chunk of query.chunks(sql)) {
    appendAll(rows, chunk);
    if (canGrow(rows)) continue;
    throw new MillraceError(
      `${labelOf(query.origin)} has over ${rows.length.toLocaleString("en")} rows, too many for the driver's memory. ` +
        `Use toLocalIterator, rdd or write, or give the driver more with --driver-memory.`,
    );
  }
  return rows as T[];
}

/** The operations that run the query. Those that need only its columns still compute an RDD that it reads. */
export abstract class Actions<out T> extends DataFrameBase<T> {
  /** All the rows, as plain objects. If they cannot fit in the driver's memory, that is an error and not a crash. */
  collect(options?: ActionOptions): Promise<T[]> {
    return this.act("collect", options, (query, sql) => gather<T>(query, allOf(sql)));
  }

  /** The rows, fetched as they are asked for. The query stays open until the loop ends. */
  toLocalIterator(options?: ActionOptions): AsyncGenerator<T, void> {
    const { relation } = this;
    const signal = signalOf("toLocalIterator", options);
    return this.context.sqlEngine.iterate(originOf("toLocalIterator"), signal, async function* (query) {
      for await (const rows of query.chunks(allOf(await query.sqlOf(relation)))) yield* rows as T[];
    });
  }

  count(options?: ActionOptions): Promise<number> {
    return this.act("count", options, async (query, sql) => {
      const [{ n }] = await query.rows<{ n: number }>(`SELECT count(*) AS n FROM ${subquery({ sql })}`);
      return n;
    });
  }

  async take(count: number, options?: ActionOptions): Promise<T[]> {
    checkWholeNumber("The number given to take", count, 0);
    return this.act("take", options, (query, sql) => gather<T>(query, firstOf(sql, count)));
  }

  first(options?: ActionOptions): Promise<T> {
    return this.act("first", options, async (query, sql) => {
      const [row] = await query.rows<T>(firstOf(sql, 1));
      if (row) return row;
      throw new MillraceError(
        `${labelOf(query.origin)} needs a row, but the DataFrame is empty. Check with isEmpty first.`,
      );
    });
  }

  /** `first`, or with a number `take`. */
  head(options?: ActionOptions): Promise<T>;
  head(count: number, options?: ActionOptions): Promise<T[]>;
  head(first?: number | ActionOptions, second?: ActionOptions): Promise<T | T[]> {
    const [count, options] = optionalThenOptions<number, ActionOptions>(first, second);
    return count === undefined ? this.first(options) : this.take(count, options);
  }

  isEmpty(options?: ActionOptions): Promise<boolean> {
    return this.act("isEmpty", options, async (query, sql) => (await query.rows(firstOf(sql, 1))).length === 0);
  }

  /** Prints the first rows as a table. Cells are cut at 20 characters, or at `truncate`, or with `false` not at all. */
  async show(count = SHOWN_ROWS, truncate: boolean | number = true, options?: ActionOptions): Promise<void> {
    checkWholeNumber("The number of rows given to show", count, 0);
    const cellLength = truncate === true ? SHOWN_CELL_LENGTH : checkWholeNumber("truncate", truncate || 0, 0);
    await this.act("show", options, async (query, sql) => {
      const { columns } = withoutHidden(await this.relation.frame(query));
      const rows = await query.rows(firstOf(sql, count + 1));
      const cells = rows.slice(0, count).map((row) => columns.map(({ sqlName }) => row[sqlName]));
      const footer = rows.length > count ? `only showing top ${count} ${count === 1 ? "row" : "rows"}` : "";
      console.log(tableText(await this.schemaIn(query, sql), cells, cellLength) + footer);
    });
  }

  schema(options?: ActionOptions): Promise<Schema> {
    return this.act("schema", options, (query, sql) => this.schemaIn(query, sql));
  }

  /** The names of the columns. */
  columns(options?: ActionOptions): Promise<string[]> {
    return this.act("columns", options, async (query, sql) =>
      (await this.schemaIn(query, sql)).map(({ name }) => name),
    );
  }

  printSchema(options?: ActionOptions): Promise<void> {
    return this.act("printSchema", options, async (query, sql) =>
      console.log(schemaText(await this.schemaIn(query, sql))),
    );
  }

  /** Prints the plan that DuckDB would run. */
  explain(options?: ActionOptions): Promise<void> {
    return this.act("explain", options, async (query, sql) => {
      const plans = await query.rows<{ explain_value: string }>(`EXPLAIN ${allOf(sql)}`);
      console.log(`== Physical Plan ==\n${asPlainText(plans.at(-1)!.explain_value)}`);
    });
  }

  private async schemaIn(query: Query, sql: string): Promise<Schema> {
    const { columns } = withoutHidden(await this.relation.frame(query));
    return (await query.describe(sql)).map(({ type }, index) => ({ name: columns[index].name, type }));
  }
}
