import type { Query } from "../query.js";
import type { Schema } from "../schema.js";

/** One write of a query's rows into a staging directory. */
export interface WriteJob {
  readonly query: Query;
  /** A SELECT of the columns of `schema`, followed by each partition value, as text, under `partitionColumnName`. */
  readonly sql: string;
  readonly schema: Schema;
  readonly keyCount: number;
  /** How many files to write in each directory, if the job repartitioned its rows. */
  readonly partitionCount: number | undefined;
  readonly stagingPath: string;
}

export interface WrittenFile {
  /** Relative to the staging path. */
  readonly from: string;
  /** The values of the file's partition columns, as text. */
  readonly values: readonly (string | null)[];
}

/** With no rows there is still one file, which holds the schema. */
export interface WriteResult {
  readonly files: readonly WrittenFile[];
  readonly rowCount: number;
}
