import type { FileFormat, TableWriteSettings } from "../definition.js";
import { checkCodec } from "../table-options.js";

export interface ParquetTableWrite extends TableWriteSettings {
  readonly compression: string;
}

export const PARQUET_MAGIC = "PAR1";
const CODECS = ["snappy", "zstd", "gzip", "lz4_raw", "none"];

/** DuckDB reads and writes Parquet on the driver, so it has no reader or writer of records. */
export const parquet: FileFormat = {
  name: "parquet",
  title: "Parquet",
  extensions: ["parquet"],
  otherExtensions: ["parq", "pq"],
  binary: {
    magic: PARQUET_MAGIC,
    unprintableMagic: `${PARQUET_MAGIC}\x15`,
    description: "a Parquet file",
    readWith: "sc.read.parquet",
  },
  dataFrame: {
    // `mergeSchema` is accepted for Spark's sake. The files' schemas are always merged.
    readOptions: ["mergeSchema"],
    writeOptions: [],
    booleanOptions: ["mergeSchema"],
    readSettings: () => ({}),
    writeSettings(owner, options): ParquetTableWrite {
      const compression = checkCodec(owner, options, CODECS);
      const codecSuffix = compression === "none" ? "" : `.${compression.replace("gzip", "gz").replace("_", "")}`;
      return { compression, extension: `${codecSuffix}.parquet` };
    },
    storedAs: "PARQUET",
    omitsUntypedColumns: true,
    loadDriver: () => import("./sql/driver.js"),
  },
};
