import { CANNOT_TRAVEL } from "../../closure/index.js";
import { originOf } from "../../plan/origin.js";
import type { Query } from "../../sql/query.js";
import { nodeOfRelation, type Relation } from "../../sql/relation.js";
import { checkViewName } from "../../sql/text/namespace.js";
import { signalOf, type ActionOptions } from "../arguments.js";
import type { Context } from "../context.js";
import type { RDD } from "../rdd/rdd.js";
import { DataFrameWriter } from "./writer.js";

/** What a DataFrame is. Its operations are in the classes that extend this, a family to each. */
export abstract class DataFrameBase<out T> {
  private rows: RDD<T> | undefined;

  /** @internal */
  constructor(
    readonly context: Context,
    /** @internal */
    readonly relation: Relation,
  ) {}

  /** The rows as an RDD, in order. The first job that needs them runs the query, and later jobs read its result. */
  get rdd(): RDD<T> {
    return (this.rows ??= this.context.rddOf(nodeOfRelation(this.context.sqlEngine, originOf("rdd"), this.relation)));
  }

  /** Gives this DataFrame a name in SQL, for as long as its Context lives. Queries made earlier keep what they saw. */
  createOrReplaceTempView(name: string): void {
    this.context.sqlSession.setView(checkViewName(name), this.relation);
  }

  /** The same as `createOrReplaceTempView`, under its name in Spark 1. */
  registerTempTable(name: string): void {
    this.createOrReplaceTempView(name);
  }

  /** Saves the rows as files. */
  get write(): DataFrameWriter {
    return new DataFrameWriter(this);
  }

  toString(): string {
    return "DataFrame";
  }

  /** @internal */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toString();
  }

  /** @internal */
  get [CANNOT_TRAVEL](): string {
    return "A DataFrame works only on the driver. Join with its rdd, or collect it and use the result.";
  }

  /** @internal Runs an action on this DataFrame's SELECT. */
  async act<Result>(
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
