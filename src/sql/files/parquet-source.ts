// DuckDB reads Parquet itself, from the files that we list.
import { sep } from "node:path";
import { unreadable } from "../../storage/file-error.js";
import { type FileRange, storageFor } from "../../storage/index.js";
import type { Query } from "../query.js";
import { quoteIdentifier, quoteLiteral } from "../quote.js";
import { findColumn } from "./columns.js";
import type { TableFile } from "./listing.js";
import { NULL_PARTITION, partitionColumnName } from "./partition-names.js";

export const PARQUET_MAGIC = "PAR1";
const ENCRYPTED_MAGIC = "PARE";
/** The mark at each end, and the length of the footer. */
const LEAST_BYTES = 12;

/** DuckDB takes every path for a glob, and in a glob takes a backslash for a slash. */
function literalGlob(path: string): string {
  if (!/[*?[]/.test(path)) return path;
  const escaped = path.replace(/[*?[]/g, "[$&]");
  return sep === "/" ? escaped.replaceAll("\\", "?") : escaped;
}

export function readParquet(paths: readonly string[], ...settings: string[]): string {
  const list = `[${paths.map((path) => quoteLiteral(literalGlob(path))).join(", ")}]`;
  return `read_parquet(${[list, "hive_partitioning = false", ...settings].join(", ")})`;
}

function checkIsParquet(range: FileRange): void {
  const { path, end } = range;
  const file = storageFor(path).open(range);
  const markAt = (start: number): string => file.read(start, Math.min(end, start + 4)).toString("latin1");
  try {
    if (end >= LEAST_BYTES && markAt(end - 4) === PARQUET_MAGIC) return;
    if (markAt(0) === ENCRYPTED_MAGIC) throw unreadable(path, "it is encrypted Parquet. Decrypt it first");
    if (!PARQUET_MAGIC.startsWith(markAt(0))) {
      throw unreadable(path, "it is not a Parquet file. Leave it out, or read it in its own format");
    }
    throw unreadable(path, "it is cut short, and lacks the footer of a Parquet file. Get a whole copy");
  } finally {
    file.close();
  }
}

/** The SELECT of the files' columns, merged by name, and of the text of their partitions' values. */
export async function parquetSource(query: Query, files: readonly TableFile[]): Promise<string> {
  files.forEach(checkIsParquet);
  const paths = files.map(({ path }) => path);
  const whole = `SELECT * FROM ${readParquet(paths, "union_by_name = true")}`;
  if (files[0].folders.length === 0) return whole;
  // DuckDB's own reading of partitions also takes in directories above the table, and the text NULL for null. It skips
  // files just as well by a filter on what is made of their names, provided that their column is called filename.
  const pathColumn = findColumn(await query.describe(whole), "filename") ? "__millrace_path" : "filename";
  const values = files[0].folders.map((_, at) => {
    const spellings = new Set(
      files.map(({ folders }) => folders[at].escapedKey.replace(/[^\w\u0080-\uffff]/g, "\\$&")),
    );
    const slash = sep === "/" ? "/" : "\\\\";
    const pattern = `(?s).*${slash}(?:${[...spellings].join("|")})=([^${slash}]*)${slash}`;
    const text = `url_decode(regexp_extract(${pathColumn}, ${quoteLiteral(pattern)}, 1))`;
    return `nullif(${text}, '${NULL_PARTITION}') AS ${quoteIdentifier(partitionColumnName(at))}`;
  });
  const source = readParquet(paths, "union_by_name = true", `filename = '${pathColumn}'`);
  return `SELECT * EXCLUDE (${pathColumn}), ${values.join(", ")} FROM ${source}`;
}
