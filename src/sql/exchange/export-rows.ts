// The driver's half of sending rows to the workers: DuckDB writes one file, and each partition is a range of its rows.
import { closeSync, openSync, statSync } from "node:fs";
import { join } from "node:path";
import type { Backend } from "../../backends/backend.js";
import { sliceStart, sumOf } from "../../support/arrays.js";
import type { Query } from "../query.js";
import { quoteLiteral } from "../quote.js";
import type { Schema } from "../schema.js";
import { MAGIC } from "./parquet/format.js";
import { type RowGroup, rowGroupsOf } from "./parquet/reader.js";
import { readBytes, type ReadRowsData } from "./read-rows.js";
import { convertColumns, toStorage } from "./wire.js";

/** DuckDB holds a whole row group in memory, however wide its rows are, so groups are as small as it makes them. */
const SETTINGS =
  "FORMAT parquet, PARQUET_VERSION v1, COMPRESSION uncompressed, DICTIONARY_SIZE_LIMIT 0, WRITE_BLOOM_FILTER false, " +
  "ROW_GROUP_SIZE 2048";

export interface ExportedRows {
  readonly path: string;
  readonly schema: Schema;
  readonly groups: readonly RowGroup[];
  readonly rowCount: number;
  readonly byteLength: number;
}

/** Runs a SELECT of these columns into a file in `directory`, in order. */
export async function exportRows(query: Query, sql: string, schema: Schema, directory: string): Promise<ExportedRows> {
  const path = join(directory, "rows.parquet");
  const rows = `SELECT ${convertColumns(schema, toStorage)} FROM (${sql}\n)`;
  const rowCount = await query.run(`COPY (${rows}) TO ${quoteLiteral(path)} (${SETTINGS})`);
  const footerEnd = statSync(path).size - MAGIC.length - 4;
  const footerLength = readRange(path, footerEnd, 4).readUInt32LE();
  const groups = rowGroupsOf(readRange(path, footerEnd - footerLength, footerLength));
  return { path, schema, groups, rowCount, byteLength: sumOf(groups, (group) => group.byteLength) };
}

/** One partition's share of the rows. A remote executor gets the bytes of its row groups, and not their place. */
export function splitOfRows(
  { isRemote }: Backend,
  { path, schema, groups: all, rowCount }: ExportedRows,
  partitionCount: number,
  partition: number,
): ReadRowsData {
  const [first, end] = [partition, partition + 1].map((at) => sliceStart(rowCount, partitionCount, at));
  let [index, row, start] = [0, 0, MAGIC.length];
  for (; index < all.length && row + all[index].rowCount <= first; index++) {
    row += all[index].rowCount;
    start += all[index].byteLength;
  }
  const skipped = first - row;
  const groups: RowGroup[] = [];
  for (; first < end && row < end; row += all[index++].rowCount) groups.push(all[index]);
  const byteLength = sumOf(groups, (group) => group.byteLength);
  const source = isRemote ? readRange(path, start, byteLength) : { path, start };
  return { source, groups, skipped, rowCount: end - first, schema };
}

function readRange(path: string, start: number, byteLength: number): Buffer {
  const file = openSync(path, "r");
  try {
    return readBytes(file, start, byteLength);
  } finally {
    closeSync(file);
  }
}
