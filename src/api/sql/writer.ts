import { DEFAULT_FORMAT } from "../../formats/registry.js";
import type { TableOptions } from "../../formats/table-options.js";
import { originOf } from "../../plan/origin.js";
import { SAVE_MODES, type SaveMode, writeRelation } from "../../sql/files/write.js";
import { parseTableName } from "../../sql/text/cursor.js";
import type { StatementAction } from "../../sql/text/session.js";
import { absolutePath } from "../../storage/index.js";
import { currentAttempt } from "../../streaming/attempts.js";
import { MillraceError } from "../../support/errors.js";
import type { Json } from "../../support/json.js";
import { checkChoice, checkText } from "../../support/options.js";
import { type ActionOptions, signalOf } from "../arguments.js";
import type { DataFrameBase } from "./base.js";
import { FileBuilder } from "./file-builder.js";

/** The format's options, and overrides for what the writer's methods have set. */
export interface WriteOptions extends ActionOptions {
  /** What to do if the output exists, as for the method `mode`. */
  readonly mode?: SaveMode;
  /** The partition columns, as for the method `partitionBy`. */
  readonly partitionBy?: string | readonly string[];
  /** The compression codec, such as `"gzip"` or `"none"`. Each format has its own choices. */
  readonly compression?: string;
  readonly [name: string]: unknown;
}

interface Settings extends ActionOptions {
  readonly mode: SaveMode;
  readonly partitionBy: readonly string[];
  readonly options: TableOptions;
}

/**
 * Saves a DataFrame as a directory in Spark's layout, which appears whole or not at all.
 *
 * @example
 * ```ts
 * const sales = sc.createDataFrame([{ year: 2024, n: 3 }, { year: 2025, n: 5 }]);
 * await sales.write.mode("overwrite").partitionBy("year").parquet("out/sales");
 * await sc.read.parquet("out/sales").filter("year = 2025").select("n").collect(); // => [{ n: 5 }]
 * ```
 */
export class DataFrameWriter extends FileBuilder {
  private saveMode: SaveMode = "error";
  private partitionColumns: readonly string[] = [];

  /** @internal */
  constructor(private readonly frame: DataFrameBase<unknown>) {
    super();
  }

  /** Sets what to do if the output exists: `"error"`, which is the default, `"append"`, `"overwrite"` or `"ignore"`. */
  mode(mode: SaveMode): this {
    this.saveMode = checkChoice("A save mode", typeof mode === "string" ? mode.toLowerCase() : mode, SAVE_MODES);
    return this;
  }

  /** Writes rows into a directory `column=value` for each of these columns, and omits the columns from the files. */
  partitionBy(...columns: (string | readonly string[])[]): this {
    this.partitionColumns = columns.flat().map((name) => checkText("A column given to partitionBy", name));
    return this;
  }

  /** Writes files in the format that `format` set, which is Parquet by default. */
  save(path: string, options?: WriteOptions): Promise<void> {
    return this.write(this.fileFormat ?? DEFAULT_FORMAT, path, options);
  }

  /** Writes Parquet files. */
  parquet(path: string, options?: WriteOptions): Promise<void> {
    return this.write("parquet", path, options);
  }

  /** Writes a JSON object on each line, without its null fields. */
  json(path: string, options?: WriteOptions): Promise<void> {
    return this.write("json", path, options);
  }

  /** Writes CSV files. Each begins with a header, unless `header` is false. */
  csv(path: string, options?: WriteOptions): Promise<void> {
    return this.write("csv", path, options);
  }

  /** Writes Avro container files. */
  avro(path: string, options?: WriteOptions): Promise<void> {
    return this.write("avro", path, options);
  }

  /** Writes a line for each row, which must be a single string column. */
  text(path: string, options?: WriteOptions): Promise<void> {
    return this.write("text", path, options);
  }

  /**
   * Stores the rows as a table in the catalog, which is external if the option `path` is given. Like a command in
   * `sc.sql`, it runs after earlier commands.
   *
   * @example
   * ```ts
   * await sc.createDataFrame([{ word: "mill" }]).write.saveAsTable("words");
   * await sc.table("words").count(); // => 1
   * ```
   */
  async saveAsTable(name: string, given: WriteOptions = {}): Promise<void> {
    const table = parseTableName(name);
    const { signal, mode, partitionBy, options: all } = this.settingsWith(given);
    const { path, ...options } = all as Record<string, Json>;
    const saving = {
      mode: mode === "errorifexists" ? "error" : mode,
      format: this.fileFormat,
      location: path === undefined ? undefined : absolutePath(checkText("The path of a table", path)),
      partitionBy,
      options,
    } as const;
    await this.command("saveAsTable", signal, async (turn) =>
      (await import("../../sql/catalog/save.js")).saveAsTable(turn, table, this.frame.relation, saving),
    );
  }

  /** Adds the rows to a table, or with the mode "overwrite" replaces all its rows. Columns are matched by position. */
  async insertInto(name: string, given: Pick<WriteOptions, "mode" | "signal"> = {}): Promise<void> {
    const table = parseTableName(name);
    const { signal, mode, partitionBy, options } = this.settingsWith(given);
    if (partitionBy.length > 0 || Object.keys(options).length > 0) {
      throw new MillraceError("insertInto uses the table's own partitions and options. Leave out those of the writer.");
    }
    await this.command("insertInto", signal, async (turn) =>
      (await import("../../sql/catalog/save.js")).insertInto(turn, table, this.frame.relation, mode === "overwrite"),
    );
  }

  private command(name: string, signal: AbortSignal | undefined, step: StatementAction<void>): Promise<void> {
    const { context, relation } = this.frame;
    const command = context.sqlSession.start(originOf(name), [step], signalOf(name, { signal }));
    relation.scope?.track(context.sqlSession.settled());
    return command.result();
  }

  /** The writer's settings, overridden by the options of one call. */
  private settingsWith(given: WriteOptions): Settings {
    const call = new DataFrameWriter(this.frame).options(this.fileOptions).options(given);
    const {
      signal,
      mode = this.saveMode,
      partitionBy = this.partitionColumns,
      ...options
    } = call.fileOptions as WriteOptions;
    call.mode(mode).partitionBy(partitionBy);
    return { signal, mode: call.saveMode, partitionBy: call.partitionColumns, options };
  }

  private async write(format: string, path: string, given: WriteOptions = {}): Promise<void> {
    const origin = originOf(`write.${format}`);
    const { context, relation } = this.frame;
    const { signal, ...settings } = this.settingsWith(given);
    const saveId = currentAttempt()?.nextSave(absolutePath(checkText(`The path given to ${origin.name}`, path)));
    const result = context.sqlEngine.run(origin, signalOf(origin.name, { signal }), (query) =>
      writeRelation(query, relation, {
        format,
        path,
        saveId,
        takenOptions: ["mode", "partitionBy", "signal"],
        ...settings,
      }),
    );
    relation.scope?.track(result);
    await result;
  }
}
