import { NOT_SERIALIZABLE } from "../../closure/index.js";
import { originOf } from "../../plan/origin.js";
import { type Expression, NameResolver, readsFile } from "../../sql/frames/name-resolver.js";
import { DataFramePlan } from "../../sql/frames/plan.js";
import type { FrameTransformation } from "../../sql/frames/transformations.js";
import type { Query } from "../../sql/query.js";
import { nodeOfRelation, type Relation } from "../../sql/relation.js";
import { checkViewName } from "../../sql/text/namespace.js";
import { signalOf, type ActionOptions } from "../arguments.js";
import type { Context } from "../context.js";
import type { RDD } from "../rdd/rdd.js";
import { DataFrameWriter } from "./writer.js";
import type { DataFrame } from "./dataframe.js";

/** A DataFrame's relation, caching and conversions. Each class that extends this adds one family of operations. */
export abstract class DataFrameBase<out T> {
  /** @internal */
  readonly relation: DataFramePlan;
  private rows: RDD<T> | undefined;

  /** @internal */
  constructor(
    /** The Context that this DataFrame belongs to. */
    readonly context: Context,
    relation: Relation,
  ) {
    this.relation = DataFramePlan.over(relation);
  }

  /**
   * The rows as an RDD, in order. The first job that needs them runs the query, and later jobs read its result.
   *
   * @example
   * ```ts
   * const people = sc.createDataFrame([{ name: "Ada" }, { name: "Bo" }]);
   * await people.rdd.map((person) => person.name.length).collect(); // => [3, 2]
   * ```
   */
  get rdd(): RDD<T> {
    return (this.rows ??= this.context.rddOf(nodeOfRelation(this.context.sqlEngine, originOf("rdd"), this.relation)));
  }

  /**
   * Registers this DataFrame as a view for SQL, for as long as its Context lives. Replacing a view does not affect
   * queries that were created earlier.
   *
   * @example
   * ```ts
   * sc.createDataFrame([{ n: 1 }, { n: 2 }]).createOrReplaceTempView("numbers");
   * await sc.sql("SELECT max(n) AS top FROM numbers").collect(); // => [{ top: 2 }]
   * ```
   */
  createOrReplaceTempView(name: string): void {
    this.context.sqlSession.setView(checkViewName(name), this.relation);
  }

  /** The same as `createOrReplaceTempView`, under its name in Spark 1. */
  registerTempTable(name: string): void {
    this.createOrReplaceTempView(name);
  }

  /** A writer that saves the rows as files or as a table. */
  get write(): DataFrameWriter {
    return new DataFrameWriter(this);
  }

  /** Whether `cache` has been called, and not undone by `unpersist`. */
  get isCached(): boolean {
    return this.relation.isCached;
  }

  /** Keeps the rows once an action has computed them: in SQL's memory, and on disk when that is full. */
  cache(): this {
    this.relation.cache();
    return this;
  }

  /** The same as `cache`. */
  persist(): this {
    return this.cache();
  }

  /** Frees the cached rows. */
  unpersist(): this {
    this.relation.uncache();
    return this;
  }

  /** Returns `"DataFrame"`. To see the rows or the columns, use `show` or `printSchema`. */
  toString(): string {
    return "DataFrame";
  }

  /** @internal */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toString();
  }

  /** @internal */
  get [NOT_SERIALIZABLE](): string {
    return "A DataFrame works only on the driver. Join with its rdd, or collect it and use the result.";
  }

  /** @internal `expressions` are those that the step resolves. */
  derive<U>(
    name: string,
    step: FrameTransformation,
    expressions: readonly Expression[] = [],
    partitionCount = this.relation.partitionCount,
  ): DataFrame<U> {
    const origin = originOf(name);
    const input = this.relation;
    const plan = new DataFramePlan(
      async (query, idPrefix, withFile) => {
        const frame = await input.frame(query, withFile || expressions.some(readsFile));
        return step(new NameResolver(query, frame, origin, idPrefix, withFile));
      },
      { partitionCount, scope: input.scope },
    );
    return this.context.dataFrameOf(plan);
  }

  /** @internal Runs an action on this DataFrame's SELECT. */
  async runAction<Result>(
    name: string,
    options: ActionOptions | undefined,
    action: (query: Query, sql: string) => Promise<Result>,
  ): Promise<Result> {
    const result = this.context.sqlEngine.run(originOf(name), signalOf(name, options), async (query) =>
      action(query, await query.sqlOf(this.relation)),
    );
    this.relation.scope?.track(result);
    return result;
  }
}
