// What the `sql` folder of a file format exports: `driverHooks` from driver.ts, and `workerHooks` from worker.ts.
// `Read` and `Write` are the settings that the format's `readSettings` and `writeSettings` return.
import type { TableWriteSettings, WorkerReadSettings } from "../../formats/definition.js";
import type { OutputFormat } from "../../formats/index.js";
import { formatNamed } from "../../formats/registry.js";
import type { Origin } from "../../plan/origin.js";
import type { Warn } from "../../support/errors.js";
import type { DirectReader } from "../direct/definition.js";
import type { Query } from "../query.js";
import type { Schema } from "../schema.js";
import type { Row } from "../values.js";
import type { TableFile } from "./listing.js";
import type { WriteJob, WriteResult } from "./write-job.js";

/** One read of a table's files. */
export interface TableScan<Read = WorkerReadSettings> {
  readonly query: Query;
  readonly origin: Origin;
  readonly formatName: string;
  readonly settings: Read;
  /** Never empty. */
  readonly files: readonly TableFile[];
  /** The columns of the `key=value` directories. */
  readonly partitions: Schema;
  /** Whether each row is also to have its file's path, under `FILE_COLUMN`. */
  readonly withFile: boolean;
}

export interface DriverHooks<Read = WorkerReadSettings, Write = TableWriteSettings> {
  /**
   * Returns a SELECT of the files' columns, followed by those of `fileColumnsOf`. The caller
   * casts the result to `schema`, if the user gave one. worker-scan.ts has the usual ways to do this.
   */
  select(scan: TableScan<Read>, schema: Schema | undefined): Promise<string>;
  /** If DuckDB can read the format's files itself, once `splitChecker` has checked them. */
  readonly direct?: DirectReader;
  /** By default the workers write the files, with `rowWriter`. */
  write?(job: WriteJob, settings: Write): Promise<WriteResult>;
  /** Throws if the files cannot hold these columns. */
  checkColumns?(owner: string, schema: Schema): void;
  /** The format has no 128-bit integer, so such a column is stored as a long, or as a decimal if it must be. */
  readonly lacksHugeint?: boolean;
  /** Times are formatted through `Date`, so in a stream a row with a time beyond its range is a dead letter. */
  readonly hasDateRange?: boolean;
  /** If `write` stages partition directories under other names: the SQL for the length of such a name, in bytes. */
  stagedFolderBytes?(column: string, valueSql: string): string;
}

/** How the records of one file become rows. */
export interface RowReader<Read extends WorkerReadSettings = WorkerReadSettings> {
  readonly format: Read["format"];
  /** With a schema, a row is an array of values in carrier form (see carrier.ts). Without one, it is an object. */
  readonly rowOf?: (record: never) => object;
}

/** How rows, whose values are in carrier form, become the records of a file. */
export interface RowWriter {
  readonly output: OutputFormat;
  readonly recordOf: (row: Row) => unknown;
  /** The records that every file begins with. */
  readonly header?: readonly unknown[];
}

export interface WorkerHooks<Read extends WorkerReadSettings = WorkerReadSettings, Write = TableWriteSettings> {
  /** `schema` is the one that `select` passed to `selectTyped`, if it called that. */
  rowReader(
    settings: Read,
    schema: Schema | undefined,
    file: TableFile,
    warn: Warn,
  ): RowReader<Read> | Promise<RowReader<Read>>;
  rowWriter(settings: Write, schema: Schema): RowWriter;
}

export async function loadDriverHooks(formatName: string): Promise<DriverHooks<object>> {
  return (await formatNamed(formatName).dataFrame.loadDriver()).driverHooks as DriverHooks<object>;
}

export async function loadWorkerHooks(formatName: string): Promise<WorkerHooks> {
  const loaded = await formatNamed(formatName).dataFrame.loadWorker?.();
  if (!loaded) throw new Error(`The format ${formatName} has no code for the workers.`);
  return loaded.workerHooks as WorkerHooks;
}
