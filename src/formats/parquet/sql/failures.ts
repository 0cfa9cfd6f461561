// Says which Parquet file cannot be read, and why. Many of DuckDB's own errors name no file.
import { SqlError, sqlErrorIn } from "../../../sql/engine/errors.js";
import type { Query } from "../../../sql/query.js";
import { type FileError, unreadable } from "../../../storage/file-error.js";
import { type FileRange, storageFor } from "../../../storage/index.js";
import { PARQUET_MAGIC } from "../index.js";
import { pathList, readParquet } from "./scan-sql.js";

const ENCRYPTED_MAGIC = "PARE";
const ENCRYPTED = "it is encrypted Parquet. Decrypt it first";
/** The magic bytes at each end, plus the length of the footer. */
const MIN_BYTES = 12;
/** The kinds of error that a query's own text or values cause. */
const QUERY_ERRORS = ["Parser", "Binder", "Catalog", "Conversion", "Invalid Input", "Out of Range", "Constraint"];
const ABOUT_A_FILE = /parquet|read file|codec|compress|encrypt|footer|metadata|\bpage\b|encoding|precision|width/i;

export function checkIsParquet(range: FileRange): void {
  const { path, end } = range;
  if (end === 0) throw unreadable(path, "it is cut short to nothing, and is empty. Get a whole copy, or delete it");
  const file = storageFor(path).open(range);
  const markAt = (start: number): string => file.read(start, Math.min(end, start + 4)).toString("latin1");
  try {
    if (end >= MIN_BYTES && markAt(end - 4) === PARQUET_MAGIC) return;
    if (markAt(0) === ENCRYPTED_MAGIC) throw unreadable(path, ENCRYPTED);
    if (!PARQUET_MAGIC.startsWith(markAt(0))) {
      throw unreadable(path, "it is not a Parquet file. Leave it out, or read it in its own format");
    }
    throw unreadable(path, "it is cut short, and lacks the footer of a Parquet file. Get a whole copy");
  } finally {
    file.close();
  }
}

/**
 * Finds the file behind a query's error, by reading the files one at a time until one fails in the same way. `files`
 * maps the path that DuckDB reads to the one that the user knows.
 */
export async function fileErrorBehind(
  query: Query,
  files: ReadonlyMap<string, string>,
  { kind, detail }: SqlError,
): Promise<FileError | undefined> {
  if (QUERY_ERRORS.includes(kind) && !ABOUT_A_FILE.test(detail)) return undefined;
  const paths = [...files.keys()];
  const named = paths.filter((path) => detail.includes(path));
  for (const path of named.length > 0 ? named : paths) {
    const error = await sqlErrorIn(query.run(`SELECT max(hash(COLUMNS(*))) FROM ${readParquet([path])}`));
    if (error?.kind !== kind) continue;
    return unreadable(files.get(path)!, (await isEncrypted(query, path)) ? ENCRYPTED : reasonOf(error, path), error);
  }
  return undefined;
}

/** Columns can be encrypted under a footer that is not. */
async function isEncrypted(query: Query, path: string): Promise<boolean> {
  const sql = `SELECT 1 FROM parquet_file_metadata(${pathList([path])}) WHERE encryption_algorithm IS NOT NULL`;
  // DuckDB fails to give the encryption's settings as text if they have random bytes.
  return query.rows(sql).then(
    (rows) => rows.length > 0,
    (error: unknown) => error instanceof SqlError && error.detail.startsWith("Invalid unicode"),
  );
}

function reasonOf({ kind, detail }: SqlError, path: string): string {
  const cause = detail
    .replace(`Failed to read file "${path}": `, "")
    .replace(/\s+/g, " ")
    .replace(/[.!] ?$/, "");
  if (kind === "Out of Memory") return `it is corrupt, or has a very large page or row group (${cause})`;
  if (cause.includes("non-root column")) return "it has no columns. Leave it out";
  return /unsupported (?!gzip)|not (yet )?(supported|implemented)/i.test(cause) || kind === "Not implemented"
    ? `it is corrupt, or uses a Parquet feature that is not supported (${cause}). Write it again with other settings`
    : `it is corrupt (${cause}). Get a sound copy`;
}
