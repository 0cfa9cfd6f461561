import { canGrow } from "../../backends/results.js";
import { labelOf, originOf } from "../../plan/origin.js";
import { packedIfFiltered } from "../../sql/filtered-scan.js";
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

const selectAll = (sql: string): string => `SELECT * FROM ${subquery({ sql })}`;
const selectFirst = (sql: string, count: number): string => `${selectAll(sql)} LIMIT ${count}`;

async function collectRows<T>(query: Query, sql: string): Promise<T[]> {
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

/** The operations that run the query. Even those that need only the schema compute any RDD that the query reads. */
export abstract class Actions<out T> extends DataFrameBase<T> {
  /**
   * Returns all the rows, as plain objects. If they do not fit in the driver's memory, it rejects with an error and the
   * process survives.
   */
  collect(options?: ActionOptions): Promise<T[]> {
    return this.runAction("collect", options, async (query, sql) =>
      collectRows<T>(query, await packedIfFiltered(query, selectAll(sql))),
    );
  }

  /** Iterates over the rows, fetching them on demand. The query stays open until the loop ends. */
  toLocalIterator(options?: ActionOptions): AsyncGenerator<T, void> {
    const { relation } = this;
    const signal = signalOf("toLocalIterator", options);
    return this.context.sqlEngine.iterate(originOf("toLocalIterator"), signal, async function* (query) {
      for await (const rows of query.chunks(selectAll(await query.sqlOf(relation)))) yield* rows as T[];
    });
  }

  /** The number of rows. */
  count(options?: ActionOptions): Promise<number> {
    return this.runAction("count", options, async (query, sql) => {
      const [{ n }] = await query.rows<{ n: number }>(`SELECT count(*) AS n FROM ${subquery({ sql })}`);
      return n;
    });
  }

  /** The first `count` rows. */
  async take(count: number, options?: ActionOptions): Promise<T[]> {
    checkWholeNumber("The number given to take", count, 0);
    return this.runAction("take", options, (query, sql) => collectRows<T>(query, selectFirst(sql, count)));
  }

  /** The first row. Rejects if there is none. */
  first(options?: ActionOptions): Promise<T> {
    return this.runAction("first", options, async (query, sql) => {
      const [row] = await query.rows<T>(selectFirst(sql, 1));
      if (row) return row;
      throw new MillraceError(
        `${labelOf(query.origin)} needs a row, but the DataFrame is empty. Check with isEmpty first.`,
      );
    });
  }

  /** The same as `first`. */
  head(options?: ActionOptions): Promise<T>;
  /** The same as `take`. */
  head(count: number, options?: ActionOptions): Promise<T[]>;
  head(first?: number | ActionOptions, second?: ActionOptions): Promise<T | T[]> {
    const [count, options] = optionalThenOptions<number, ActionOptions>(first, second);
    return count === undefined ? this.first(options) : this.take(count, options);
  }

  /** Whether there are no rows. */
  isEmpty(options?: ActionOptions): Promise<boolean> {
    return this.runAction(
      "isEmpty",
      options,
      async (query, sql) => (await query.rows(selectFirst(sql, 1))).length === 0,
    );
  }

  /**
   * Prints the first rows as a table, 20 by default. Cells are truncated to 20 characters, or to `truncate` characters,
   * or with `false` not at all.
   *
   * @example
   * ```ts
   * await sc.read.parquet("sales").show(5, false);
   * ```
   */
  async show(count = SHOWN_ROWS, truncate: boolean | number = true, options?: ActionOptions): Promise<void> {
    checkWholeNumber("The number of rows given to show", count, 0);
    const cellLength = truncate === true ? SHOWN_CELL_LENGTH : checkWholeNumber("truncate", truncate || 0, 0);
    await this.runAction("show", options, async (query, sql) => {
      const { columns } = withoutHidden(await this.relation.frame(query));
      const rows = await query.rows(selectFirst(sql, count + 1));
      const cells = rows.slice(0, count).map((row) => columns.map(({ sqlName }) => row[sqlName]));
      const footer = rows.length > count ? `only showing top ${count} ${count === 1 ? "row" : "rows"}` : "";
      console.log(tableText(await this.schemaIn(query, sql), cells, cellLength) + footer);
    });
  }

  /** The name and the type of each column. */
  schema(options?: ActionOptions): Promise<Schema> {
    return this.runAction("schema", options, (query, sql) => this.schemaIn(query, sql));
  }

  /** The names of the columns. */
  columns(options?: ActionOptions): Promise<string[]> {
    return this.runAction("columns", options, async (query, sql) =>
      (await this.schemaIn(query, sql)).map(({ name }) => name),
    );
  }

  /** Prints the schema as a tree. */
  printSchema(options?: ActionOptions): Promise<void> {
    return this.runAction("printSchema", options, async (query, sql) =>
      console.log(schemaText(await this.schemaIn(query, sql))),
    );
  }

  /** Prints the plan that DuckDB would run. */
  explain(options?: ActionOptions): Promise<void> {
    return this.runAction("explain", options, async (query, sql) => {
      const plans = await query.rows<{ explain_value: string }>(`EXPLAIN ${selectAll(sql)}`);
      console.log(`== Physical Plan ==\n${asPlainText(plans.at(-1)!.explain_value)}`);
    });
  }

  private async schemaIn(query: Query, sql: string): Promise<Schema> {
    const { columns } = withoutHidden(await this.relation.frame(query));
    return (await query.describe(sql)).map(({ type }, index) => ({ name: columns[index].name, type }));
  }
}
