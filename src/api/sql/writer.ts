import { DEFAULT_FORMAT } from "../../formats/table.js";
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

/** The options of the format, and what the builder's methods would otherwise set. */
export interface WriteOptions extends ActionOptions {
  readonly mode?: SaveMode;
  readonly partitionBy?: string | readonly string[];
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
 *     await sales.write.mode("overwrite").partitionBy("year").parquet("out/sales");
 */
export class DataFrameWriter extends FileBuilder {
  private saveMode: SaveMode = "error";
  private partitionColumns: readonly string[] = [];

  /** @internal */
  constructor(private readonly frame: DataFrameBase<unknown>) {
    super();
  }

  /** What to do if the output exists: fail, which is the default, add to it, replace it, or write nothing. */
  mode(mode: SaveMode): this {
    this.saveMode = checkChoice("A save mode", typeof mode === "string" ? mode.toLowerCase() : mode, SAVE_MODES);
    return this;
  }

  /** Puts rows into a directory `column=value` for each of these columns, and leaves the columns out of the files. */
  partitionBy(...columns: (string | readonly string[])[]): this {
    this.partitionColumns = columns.flat().map((name) => checkText("A column given to partitionBy", name));
    return this;
  }

  /** Writes the format that `format` named, or else Parquet. */
  save(path: string, options?: WriteOptions): Promise<void> {
    return this.write(this.fileFormat ?? DEFAULT_FORMAT, path, options);
  }

  parquet(path: string, options?: WriteOptions): Promise<void> {
    return this.write("parquet", path, options);
  }

  /** An object on each line, without its null fields. */
  json(path: string, options?: WriteOptions): Promise<void> {
    return this.write("json", path, options);
  }

  /** Each file begins with a header, unless `header` is false. */
  csv(path: string, options?: WriteOptions): Promise<void> {
    return this.write("csv", path, options);
  }

  avro(path: string, options?: WriteOptions): Promise<void> {
    return this.write("avro", path, options);
  }

  /** A line for each row, which must be one string. */
  text(path: string, options?: WriteOptions): Promise<void> {
    return this.write("text", path, options);
  }

  /** Stores the rows as a table of the catalog, which is external if the option `path` is given. It is a command, as in `sc.sql`. */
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

  /** What the builder's methods have set, under what one call gives. */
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
      writeRelation(query, relation, { format, path, saveId, ...settings }),
    );
    relation.scope?.track(result);
    await result;
  }
}
