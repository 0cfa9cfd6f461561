import { MAX_PRECISION } from "../../../sql/ddl.js";
import type { TableFile } from "../../../sql/files/listing.js";
import type { Query } from "../../../sql/query.js";
import { storageFor } from "../../../storage/index.js";
import { KIB } from "../../../support/units.js";
import { ThriftReader } from "../thrift.js";
import { pathList } from "./scan-sql.js";

/** Files with the same columns. */
export interface AlikeFiles {
  readonly files: TableFile[];
  /** Whether a column has decimals of more digits than SQL's have. */
  readonly hasWideDecimals: boolean;
}

const ATTRIBUTES =
  "column_id, name, type, type_length, num_children, repetition_type = 'REPEATED', converted_type, scale, precision, logical_type";

/** The schema is at the start of a footer. One that is longer than this is left to DuckDB. */
const MAX_SCHEMA_BYTES = 32 * KIB;
const SCHEMA_FIELD = 2;
/** The footer's length, and the magic bytes. */
const TRAILER_BYTES = 8;

/** The bytes of a file's schema as its footer has them, or `undefined` if they are not easily found. */
function encodedSchemaOf(file: TableFile): string | undefined {
  const opened = storageFor(file.path).open(file);
  try {
    const end = file.end - TRAILER_BYTES;
    const start = Math.max(0, end - opened.read(end, file.end).readUInt32LE());
    const bytes = opened.read(start, Math.min(end, start + MAX_SCHEMA_BYTES));
    const reader = new ThriftReader(bytes);
    const isFound = reader.struct(1, SCHEMA_FIELD)[SCHEMA_FIELD] !== undefined && reader.offset <= bytes.length;
    return isFound ? bytes.toString("latin1", 0, reader.offset) : undefined;
  } catch {
    // DuckDB reads this footer, and says what is wrong with it.
    return undefined;
  } finally {
    opened.close();
  }
}

/** For each file, the path of the first whose schema has the same bytes. DuckDB takes far longer to read a footer. */
function samplesOf(files: readonly TableFile[]): string[] {
  const firsts = new Map<string, string>();
  return files.map((file) => {
    const schema = encodedSchemaOf(file);
    if (schema === undefined) return file.path;
    if (!firsts.has(schema)) firsts.set(schema, file.path);
    return firsts.get(schema)!;
  });
}

export async function groupBySchema(query: Query, files: readonly TableFile[]): Promise<AlikeFiles[]> {
  const samples = samplesOf(files);
  const rows = await query.rows<{ path: string; digest: string; digits: number | null }>(
    `SELECT file_name AS path, CAST(bit_xor(hash(${ATTRIBUTES})) AS VARCHAR) AS digest, max(precision) AS digits ` +
      `FROM parquet_schema(${pathList([...new Set(samples)])}) GROUP BY path`,
  );
  const footers = new Map(rows.map((row) => [row.path, row]));
  const groups = new Map<string | undefined, AlikeFiles>();
  for (const [at, file] of files.entries()) {
    const { digest, digits } = footers.get(samples[at]) ?? {};
    if (!groups.has(digest)) groups.set(digest, { files: [], hasWideDecimals: (digits ?? 0) > MAX_PRECISION });
    groups.get(digest)!.files.push(file);
  }
  return [...groups.values()];
}

/**
 * The top-level columns that hold such decimals. DuckDB reads them as doubles, and gets even their magnitude wrong
 * unless they are stored in a multiple of 8 bytes.
 */
export async function wideDecimalsIn(query: Query, path: string): Promise<{ name: string; isMisread: boolean }[]> {
  const elements = await query.rows<{ name: string; children: number; digits: number; bytes: number | null }>(
    `SELECT name, coalesce(num_children, 0) AS children, coalesce(precision, 0) AS digits, ` +
      `TRY_CAST(type_length AS INT) AS bytes FROM parquet_schema(${pathList([path])}) ORDER BY column_id`,
  );
  const isMisread = new Map<string, boolean>();
  let [column, innerLeft] = ["", 0];
  for (const { name, children, digits, bytes } of elements.slice(1)) {
    if (innerLeft === 0) column = name;
    innerLeft = Math.max(0, innerLeft - 1) + children;
    if (digits > MAX_PRECISION) isMisread.set(column, isMisread.get(column) || !bytes || bytes % 8 !== 0);
  }
  return [...isMisread].map(([name, isMisread]) => ({ name, isMisread }));
}
