import type { DriverHooks } from "../../../sql/files/format-hooks.js";
import type { ParquetTableWrite } from "../index.js";
import { selectParquet } from "./read.js";
import { writeParquet } from "./write.js";

export const driverHooks: DriverHooks<object, ParquetTableWrite> = {
  select: selectParquet,
  write: (job, { compression }) => writeParquet(job, compression),
  lacksHugeint: true,
  // DuckDB first writes to partition directories of its own, whose names are URL-encoded.
  stagedFolderBytes: (column, valueSql) => `${column.length + 1} + strlen(url_encode(${valueSql}))`,
};
