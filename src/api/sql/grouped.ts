import type { Expression } from "../../sql/frames/name-resolver.js";
import { aggregate, numericColumns, type FrameTransformation } from "../../sql/frames/transformations.js";
import { MillraceError } from "../../support/errors.js";
import { checkChoice } from "../../support/options.js";
import { avg, count, max, mean, min, sum } from "./aggregates.js";
import { Column, columnOf, type ColumnOrName } from "./column.js";
import type { DataFrame } from "./dataframe.js";

const BY_NAME = { avg, count, max, mean, min, sum };
type AggregateName = keyof typeof BY_NAME;

/** Aggregates such as `sum("n").as("total")`, or one object such as `{ n: "sum" }`. */
export type Aggregates = Column[] | [Readonly<Record<string, AggregateName>>];

/**
 * What `groupBy` returns. Each method returns a DataFrame with a row for each group, with the grouping columns first.
 */
export class GroupedData {
  /** @internal */
  constructor(
    private readonly derive: (name: string, step: FrameTransformation, values?: readonly Expression[]) => DataFrame,
    private readonly keys: readonly Expression[],
  ) {}

  /**
   * Computes a column for each aggregate.
   *
   * @example
   * ```ts
   * import { max, sum } from "millrace/sql";
   *
   * const sales = sc.createDataFrame([{ shop: "a", n: 1 }, { shop: "a", n: 4 }]);
   * const totals = sales.groupBy("shop").agg(sum("n").as("total"), max("n").as("best"));
   * await totals.collect(); // => [{ shop: "a", total: 5, best: 4 }]
   * ```
   */
  agg(...aggregates: Aggregates): DataFrame {
    const columns = aggregates.flatMap((given) => {
      if (given instanceof Column || typeof given !== "object" || given === null) return columnOf("agg", given);
      const known = Object.keys(BY_NAME) as AggregateName[];
      return Object.entries(given).map(([column, name]) => BY_NAME[checkChoice("An aggregate", name, known)](column));
    });
    if (columns.length === 0) throw new MillraceError('agg needs at least one aggregate, such as sum("n").');
    const values = columns.map(({ expression }) => expression);
    return this.derive("agg", (names) => aggregate(names, this.keys, values), values);
  }

  /** The number of rows, in a column named `count`. */
  count(): DataFrame {
    return this.derive("count", (names) => aggregate(names, this.keys, [count().as("count").expression]));
  }

  /** The sum of each column, named like `sum(n)`. With no arguments, it sums every numeric column. */
  sum(...columns: ColumnOrName[]): DataFrame {
    return this.aggregateEach("sum", columns);
  }

  /** The mean of each column, or with no arguments of every numeric column. */
  avg(...columns: ColumnOrName[]): DataFrame {
    return this.aggregateEach("avg", columns);
  }

  /** The same as `avg`. */
  mean(...columns: ColumnOrName[]): DataFrame {
    return this.aggregateEach("mean", columns);
  }

  /** The minimum of each column, or with no arguments of every numeric column. */
  min(...columns: ColumnOrName[]): DataFrame {
    return this.aggregateEach("min", columns);
  }

  /** The maximum of each column, or with no arguments of every numeric column. */
  max(...columns: ColumnOrName[]): DataFrame {
    return this.aggregateEach("max", columns);
  }

  private aggregateEach(name: AggregateName, given: readonly ColumnOrName[]): DataFrame {
    const named = given.map((column) => columnOf(name, column).expression);
    return this.derive(
      name,
      async (names) => {
        const operands = named.length > 0 ? named : await numericColumns(names);
        return aggregate(
          names,
          this.keys,
          operands.map((operand) => BY_NAME[name](new Column(operand)).expression),
        );
      },
      named,
    );
  }
}
