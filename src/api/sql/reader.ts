import type { AvroOptions, CsvOptions, JsonOptions, TextOptions } from "../../formats/index.js";
import { DEFAULT_FORMAT } from "../../formats/registry.js";
import { originOf } from "../../plan/origin.js";
import { fileRelation } from "../../sql/files/read.js";
import type { Schema } from "../../sql/schema.js";
import type { Row } from "../../sql/values.js";
import { MillraceError } from "../../support/errors.js";
import { checkText } from "../../support/options.js";
import type { Context } from "../context.js";
import type { DataFrame } from "./dataframe.js";
import { FileBuilder } from "./file-builder.js";
import { checkSchema } from "./schema-argument.js";

/**
 * A format's options, or Spark's spellings of them, such as `sep` and `header: "true"`. Those are checked at run time.
 */
type Spelled<Own> = { readonly [Name in keyof Own]?: Own[Name] | string } & { readonly [name: string]: unknown };

/** One or more paths, or an array of paths, and then options. */
type ReadArguments<Own> =
  | [paths: string | readonly string[], options?: Spelled<Own>]
  | [...paths: string[]]
  | [...paths: string[], options: Spelled<Own>];

/** The options of `read.csv`. */
interface CsvReadOptions extends CsvOptions {
  /** With `false`, every column is a string. By default each gets the type that holds all its values without loss. */
  readonly inferSchema?: boolean;
  /** The text that stands for null. By default it is an empty field, and a placeholder such as `NA` among numbers. */
  readonly nullValue?: string;
}

/**
 * Creates DataFrames from files. Nothing is read until an action, and each action reads the files as they are then.
 *
 * @example
 * ```ts
 * const sales = sc.read.option("sep", ";").csv("sales/*.csv");
 * ```
 */
export class DataFrameReader extends FileBuilder {
  private columns: Schema | undefined;

  /** @internal */
  constructor(private readonly context: Context) {
    super();
  }

  /**
   * Sets the columns to read, such as `"name STRING, age INT"`, instead of inferring them from the files.
   *
   * @example
   * ```ts
   * const people = sc.read.schema("name STRING, age INT").json("people");
   * ```
   */
  schema(schema: string | Schema): this {
    this.columns = checkSchema("read.schema", schema);
    return this;
  }

  /** Reads files in the format that `format` set, which is Parquet by default. */
  load<T = Row>(...given: ReadArguments<object>): DataFrame<T> {
    return this.read(this.fileFormat ?? DEFAULT_FORMAT, given);
  }

  /** Reads Parquet files. Files with different columns are merged by column name. */
  parquet<T = Row>(...given: ReadArguments<object>): DataFrame<T> {
    return this.read("parquet", given);
  }

  /** Reads the same files as `sc.jsonFile`, and infers the columns from all the records. */
  json<T = Row>(...given: ReadArguments<JsonOptions>): DataFrame<T> {
    return this.read("json", given);
  }

  /** Reads the same files as `sc.csvFile`. The first row is the header, unless `header` is false. */
  csv<T = Row>(...given: ReadArguments<CsvReadOptions>): DataFrame<T> {
    return this.read("csv", given);
  }

  /** Reads Avro container files. The columns and their types come from the files' schemas. */
  avro<T = Row>(...given: ReadArguments<AvroOptions>): DataFrame<T> {
    return this.read("avro", given);
  }

  /** Reads a row for each line, in the column `value`. */
  text<T = { value: string }>(...given: ReadArguments<TextOptions>): DataFrame<T> {
    return this.read("text", given);
  }

  /** The same as `sc.table`. */
  table<T = Row>(name: string): DataFrame<T> {
    if (this.columns || this.fileFormat || Object.keys(this.fileOptions).length > 0) {
      throw new MillraceError("read.table uses the table's own columns and options. Leave out those of the reader.");
    }
    return this.context.table<T>(name);
  }

  private read<T>(format: string, given: readonly unknown[]): DataFrame<T> {
    const origin = originOf(`read.${format}`);
    const last = given.at(-1);
    const hasOptions = given.length > 1 && typeof last !== "string" && !Array.isArray(last);
    const paths = given.slice(0, hasOptions ? -1 : undefined).flat();
    if (paths.length === 0) throw new MillraceError(`${origin.name} needs a path, but got none.`);
    const { fileOptions } = new DataFrameReader(this.context)
      .options(this.fileOptions)
      .options((hasOptions && last) || {});
    // The `schema` option is either Spark's DDL text or the object that csvFile takes.
    const { schema: ddl, ...others } = fileOptions;
    const [schema, options] =
      typeof ddl === "string" ? [checkSchema(origin.name, ddl), others] : [this.columns, fileOptions];
    const checked = paths.map((path) => checkText(`A path given to ${origin.name}`, path));
    return this.context.dataFrameOf(
      fileRelation({ format, paths: checked, options, takenOptions: ["schema"], schema, origin }),
    );
  }
}
