import { checkPartitionCount } from "../../builders/shuffles.js";
import { visibleColumns } from "../../sql/frames/frame.js";
import type { Expression } from "../../sql/frames/name-resolver.js";
import * as steps from "../../sql/frames/transformations.js";
import { foldCase } from "../../sql/schema.js";
import { MillraceError } from "../../support/errors.js";
import { checkText, checkWholeNumber } from "../../support/options.js";
import { show } from "../../support/show.js";
import { Actions } from "./actions.js";
import { Column, columnOf, expr, type ColumnOrName } from "./column.js";
import type { DataFrame } from "./dataframe.js";
import { GroupedData, type Aggregates } from "./grouped.js";
import { checkColumnNames } from "./schema-argument.js";

/** Columns or their names, one by one or as an array. */
export type Columns = (ColumnOrName | readonly ColumnOrName[])[];

function expressionsOf(owner: string, columns: Columns): Expression[] {
  return columns.flat().map((column) => columnOf(owner, column).expression);
}

function atLeastOne(owner: string, expressions: Expression[]): Expression[] {
  if (expressions.length > 0) return expressions;
  throw new MillraceError(`${owner} needs at least one column.`);
}

/** The transformations of a single DataFrame. */
export abstract class Transformations<out T> extends Actions<T> {
  /** A column of this DataFrame, to distinguish it from a column of the same name in a join. */
  col(name: string): Column {
    checkText("The name given to col", name);
    return new Column(async (names) => {
      const own = names.within(await this.relation.frame(names.query));
      if (name === "*") {
        const expansion = visibleColumns(own.frame).map((column) => names.outputOf(names.follow(column)));
        return { sql: "*", name, expansion };
      }
      const { column } = own.resolve(name);
      return column ? names.follow(column) : names.resolve(name);
    });
  }

  /** Keeps the named columns, and their types. */
  select<Row, Name extends keyof Row & string>(this: DataFrame<Row>, ...names: Name[]): DataFrame<Pick<Row, Name>>;
  /**
   * Computes a column for each expression.
   *
   * @example
   * ```ts
   * import { col } from "millrace";
   *
   * const items = sc.createDataFrame([{ name: "tea", price: 3 }]);
   * await items.select("name", col("price").multiply(2).as("two")).collect(); // => [{ name: "tea", two: 6 }]
   * ```
   */
  select(...columns: Columns): DataFrame;
  select(...columns: Columns): DataFrame<unknown> {
    const expressions = atLeastOne("select", expressionsOf("select", columns));
    return this.derive("select", (names) => steps.select(names, expressions), expressions);
  }

  /** Like `select`, with expressions in SQL: `selectExpr("book", "verse + 1 AS next")`. */
  selectExpr(...texts: (string | readonly string[])[]): DataFrame {
    const expressions = atLeastOne(
      "selectExpr",
      texts.flat().map((text) => expr(text).expression),
    );
    return this.derive("selectExpr", (names) => steps.select(names, expressions), expressions);
  }

  /**
   * Keeps the rows for which a Column, or a SQL condition such as `"n > 3"`, is true.
   *
   * @example
   * ```ts
   * const numbers = sc.createDataFrame([{ n: 1 }, { n: 5 }]);
   * await numbers.filter("n > 3").collect(); // => [{ n: 5 }]
   * ```
   */
  filter(condition: Column | string): DataFrame<T> {
    if (typeof condition !== "string" && !(condition instanceof Column)) {
      const cure = typeof condition === "function" ? " For a function, use df.rdd.filter." : "";
      throw new MillraceError(
        `filter needs a condition, such as col("n").gt(3) or "n > 3", but got ${show(condition)}.${cure}`,
      );
    }
    const { expression } = typeof condition === "string" ? expr(condition) : condition;
    return this.derive("filter", (names) => steps.filter(names, expression), [expression]);
  }

  /** The same as `filter`. */
  where(condition: Column | string): DataFrame<T> {
    return this.filter(condition);
  }

  /**
   * Adds a column, or replaces the one of that name.
   *
   * @example
   * ```ts
   * import { upper } from "millrace/sql";
   *
   * const words = sc.createDataFrame([{ word: "mill" }]);
   * await words.withColumn("loud", upper("word")).collect(); // => [{ word: "mill", loud: "MILL" }]
   * ```
   */
  withColumn(name: string, column: Column): DataFrame {
    checkText("The name given to withColumn", name);
    const { expression } = columnOf("withColumn", column);
    return this.derive("withColumn", (names) => steps.withColumn(names, name, expression), [expression]);
  }

  /** Renames a column. Does nothing if there is no such column. */
  withColumnRenamed(name: string, newName: string): DataFrame {
    const old = foldCase(checkText("The name given to withColumnRenamed", name));
    checkText("The new name given to withColumnRenamed", newName);
    return this.derive("withColumnRenamed", (names) =>
      steps.renamed(names, (had) => (foldCase(had) === old ? newName : had)),
    );
  }

  /** Renames all the columns, in order. */
  toDF<Name extends string>(...given: Name[]): DataFrame<Record<Name, unknown>> {
    const newNames = checkColumnNames("toDF", given);
    return this.derive("toDF", (names) => {
      const { length } = visibleColumns(names.frame);
      if (length === newNames.length) return steps.renamed(names, (_, index) => newNames[index]);
      throw names.error(`There are ${newNames.length} names for ${length} columns. Give one name for each.`);
    });
  }

  /** Removes columns. A name that matches no column is ignored. */
  drop(...columns: Columns): DataFrame {
    const unwanted = columns
      .flat()
      .map((each) => (typeof each === "string" ? each : columnOf("drop", each).expression));
    return this.derive("drop", (names) => steps.drop(names, unwanted));
  }

  /** Sets an alias for this DataFrame, so that after a join `col("a.id")` refers to its column. */
  as(name: string): DataFrame<T> {
    checkText("The name of a DataFrame", name);
    return this.derive("as", (names) => steps.aliased(names, name));
  }

  /** The same as `as`. */
  alias(name: string): DataFrame<T> {
    return this.as(name);
  }

  /**
   * Sorts the rows, with nulls as the smallest values. The order is preserved by `select`, `filter`, `withColumn`,
   * `limit`, `cache` and `rdd`.
   *
   * @example
   * ```ts
   * import { desc } from "millrace/sql";
   *
   * const numbers = sc.createDataFrame([{ n: 1 }, { n: 3 }, { n: 2 }]);
   * await numbers.orderBy(desc("n")).limit(2).collect(); // => [{ n: 3 }, { n: 2 }]
   * ```
   */
  orderBy(...columns: Columns): DataFrame<T> {
    const keys = atLeastOne("orderBy", expressionsOf("orderBy", columns));
    return this.derive("orderBy", (names) => steps.orderBy(names, keys), keys);
  }

  /** The same as `orderBy`. */
  sort(...columns: Columns): DataFrame<T> {
    return this.orderBy(...columns);
  }

  /** Keeps the first `count` rows. */
  limit(count: number): DataFrame<T> {
    checkWholeNumber("The number given to limit", count, 0);
    return this.derive("limit", (names) => steps.limit(names, count));
  }

  /** Removes duplicate rows. */
  distinct(): DataFrame<T> {
    return this.derive("distinct", (names) => steps.distinct(names, []));
  }

  /** Keeps one arbitrary row for each combination of values in these columns, or in all columns if none is given. */
  dropDuplicates(...columns: Columns): DataFrame<T> {
    const keys = expressionsOf("dropDuplicates", columns);
    return this.derive("dropDuplicates", (names) => steps.distinct(names, keys), keys);
  }

  /**
   * Groups the rows by these columns, for an aggregation. DuckDB runs it on the driver, with no shuffle.
   *
   * @example
   * ```ts
   * const words = sc.createDataFrame([{ word: "a" }, { word: "b" }, { word: "a" }]);
   * const counts = words.groupBy("word").count();
   * await counts.orderBy("word").collect(); // => [{ word: "a", count: 2 }, { word: "b", count: 1 }]
   * ```
   */
  groupBy(...columns: Columns): GroupedData {
    const keys = expressionsOf("groupBy", columns);
    return new GroupedData((name, step, values = []) => this.derive(name, step, [...keys, ...values]), keys);
  }

  /** Aggregates all the rows into one row. */
  agg(...aggregates: Aggregates): DataFrame {
    return this.groupBy().agg(...aggregates);
  }

  /** Sets how many files `write` makes, and how many partitions `rdd` has. The query uses every thread regardless. */
  repartition(numPartitions: number): DataFrame<T> {
    return this.derive("repartition", ({ frame }) => frame, [], checkPartitionCount("repartition", numPartitions));
  }

  /** Like `repartition`, but it never raises a number that was set before. */
  coalesce(numPartitions: number): DataFrame<T> {
    const count = Math.min(checkPartitionCount("coalesce", numPartitions), this.relation.partitionCount ?? Infinity);
    return this.derive("coalesce", ({ frame }) => frame, [], count);
  }
}
