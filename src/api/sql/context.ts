import { collectionNode } from "../../builders/inputs.js";
import { originOf } from "../../plan/origin.js";
import type { SqlEngine } from "../../sql/engine/sql-engine.js";
import { recordsRelation, type Relation } from "../../sql/relation.js";
import type { Schema } from "../../sql/schema.js";
import type { Row } from "../../sql/values.js";
import { isIterable } from "../../task/guards.js";
import type { Context } from "../context.js";
import { nodeOf } from "../rdd/base.js";
import type { RDD } from "../rdd/rdd.js";
import { DataFrame } from "./dataframe.js";
import { DataFrameReader } from "./reader.js";
import { checkColumnNames, checkSchema } from "./schema-argument.js";

/** The row type that a record becomes: a plain object keeps its type, and anything else becomes a `Row`. */
export type RowOf<Record> = [Record] extends [readonly unknown[] | Date | Uint8Array | ReadonlyMap<unknown, unknown>]
  ? Row
  : [Record] extends [object]
    ? Record
    : Row;

/** The methods of a Context that make DataFrames. */
export abstract class SqlContext {
  /** @internal */
  abstract readonly sqlEngine: SqlEngine;

  /**
   * Creates a DataFrame from objects, tuples or plain values. The column types are inferred from all the records.
   *
   * @example
   * ```ts
   * const people = sc.createDataFrame([{ name: "Ada", age: 36 }]);
   * await people.columns(); // => ["name", "age"]
   * ```
   */
  createDataFrame<T>(this: Context, records: RDD<T> | Iterable<T>): DataFrame<RowOf<T>>;
  /** The same, with a `schema`: DDL such as `"word STRING, n INT"`, or only the names of the columns. */
  createDataFrame<T = Row>(
    this: Context,
    records: RDD<unknown> | Iterable<unknown>,
    schema?: string | Schema | readonly string[],
  ): DataFrame<T>;
  createDataFrame(this: Context, records: unknown, schema?: string | Schema | readonly string[]): DataFrame<unknown> {
    const origin = originOf("createDataFrame");
    const node =
      isIterable(records) && typeof records !== "string"
        ? collectionNode(origin, Array.from(records), this.defaultParallelism)
        : nodeOf(this, origin.name, records);
    const hasOnlyNames = Array.isArray(schema) && typeof schema[0] === "string";
    const names = hasOnlyNames ? checkColumnNames(origin.name, schema) : undefined;
    const types = hasOnlyNames || schema === undefined ? undefined : checkSchema(origin.name, schema);
    return this.dataFrameOf(recordsRelation(node, types, { names, origin }));
  }

  /** A reader that creates DataFrames from Parquet, JSON, CSV, Avro and text files. */
  get read(): DataFrameReader {
    return new DataFrameReader(this as unknown as Context);
  }

  /** @internal */
  dataFrameOf<T = Row>(this: Context, relation: Relation): DataFrame<T> {
    return new DataFrame(this, relation);
  }
}
