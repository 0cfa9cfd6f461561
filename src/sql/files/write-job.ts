import type { Query } from "../query.js";
import type { Schema } from "../schema.js";

/** Rows on their way into a staged directory. */
export interface WriteJob {
  readonly query: Query;
  /** Gives the columns of `schema`, and then the text of each partition's value under `partitionColumnName`. */
  readonly sql: string;
  readonly schema: Schema;
  readonly keyCount: number;
  /** How many files each directory may have, if the job said. */
  readonly partitionCount: number | undefined;
  readonly stagingPath: string;
}

export interface WrittenFile {
  /** Relative to the staging path. */
  readonly from: string;
  /** The text of its partition's values. */
  readonly values: readonly (string | null)[];
}

/** With no rows there is still one file, which holds the schema. */
export interface Written {
  readonly files: readonly WrittenFile[];
  readonly rowCount: number;
}
