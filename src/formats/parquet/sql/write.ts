// DuckDB writes Parquet itself, under temporary names that `*.parquet` does not match. They get Spark's names when the
// directory is published.
import { mkdtemp } from "node:fs/promises";
import { join, relative } from "node:path";
import { convertColumns } from "../../../sql/exchange/wire.js";
import { leafConversion } from "../../../sql/files/leaves.js";
import { NULL_PARTITION, partitionColumnName } from "../../../sql/files/partition-names.js";
import type { WriteJob, WriteResult } from "../../../sql/files/write-job.js";
import { quoteLiteral } from "../../../sql/quote.js";
import { isRemotePath, joinPath } from "../../../storage/index.js";
import { mapConcurrently } from "../../../storage/remote/store.js";
import { upload } from "../../../storage/remote/transfer.js";
import { indexes, sliceStart, sumOf } from "../../../support/arrays.js";
import { readParquet } from "./scan-sql.js";

interface CopiedFile {
  readonly path: string;
  readonly rowCount: number;
  readonly values: readonly (string | null)[];
}

interface CopyStatistics {
  readonly filename: string;
  readonly count: number;
  readonly partition_keys: Map<string, string | null> | null;
}

/** Spark reads a timestamp that is not marked as UTC as TIMESTAMP_NTZ. */
const markedAsUtc = leafConversion((sql, { kind }) =>
  kind === "timestamp" ? `make_timestamptz(epoch_us(${sql}))` : sql,
);

export async function writeParquet(job: WriteJob, compression: string): Promise<WriteResult> {
  if (!isRemotePath(job.stagingPath)) return writeLocally(job, compression);
  const stagingPath = job.query.scratchDirectory();
  const { files, rowCount } = await writeLocally({ ...job, stagingPath }, compression);
  const uploaded = await mapConcurrently([...files.entries()], async ([index, file]) => {
    job.query.signal.throwIfAborted();
    await upload(join(stagingPath, file.from), joinPath(job.stagingPath, String(index)));
    return { ...file, from: String(index) };
  });
  return { files: uploaded, rowCount };
}

async function writeLocally(job: WriteJob, compression: string): Promise<WriteResult> {
  const { query, sql, schema, partitionCount = 1, stagingPath } = job;
  const directory = await mkdtemp(join(stagingPath, ".duckdb-"));
  const keys = indexes(job.keyCount).map(partitionColumnName);
  let copyCount = 0;

  async function copy(select: string, partitionBy: readonly string[] = []): Promise<CopiedFile[]> {
    const settings = ["FORMAT parquet", `COMPRESSION ${compression === "none" ? "uncompressed" : compression}`];
    if (partitionBy.length > 0) settings.push(`PARTITION_BY (${partitionBy.join(", ")})`, "FILE_EXTENSION 'tmp'");
    const path = quoteLiteral(join(directory, String(copyCount++)));
    const files = await query.rows<CopyStatistics>(
      `COPY (${select}) TO ${path} (${settings.join(", ")}, RETURN_STATS)`,
    );
    return files.map(({ filename, count, partition_keys }) => ({
      path: filename,
      rowCount: count,
      values: partitionBy.map((key) => partition_keys!.get(key) ?? null),
    }));
  }

  /** Splits or merges one directory's files into the requested number, keeping the order of rows. */
  async function regroup(files: readonly CopiedFile[]): Promise<readonly CopiedFile[]> {
    const rowCount = sumOf(files, (file) => file.rowCount);
    const count = Math.max(1, Math.min(partitionCount, rowCount));
    if (files.length === count) return files;
    const rows = `SELECT * FROM ${readParquet(files.map(({ path }) => path))}`;
    const regrouped: CopiedFile[] = [];
    for (const at of indexes(count)) {
      const [start, end] = [at, at + 1].map((index) => sliceStart(rowCount, count, index));
      const [file] = await copy(`${rows} LIMIT ${end - start} OFFSET ${start}`);
      regrouped.push({ ...file, values: files[0].values });
    }
    return regrouped;
  }

  const columns = convertColumns(schema, markedAsUtc);
  const texts = keys.map((key) => `coalesce(${key}, '${NULL_PARTITION}') AS ${key}`);
  let copied = await copy(`SELECT ${[columns, ...texts].join(", ")} FROM (${sql})`, keys);
  if (copied.length === 0) {
    const [file] = await copy(`SELECT ${columns} FROM (${sql}) LIMIT 0`);
    copied = [{ ...file, values: keys.map(() => null) }];
  }
  const files: CopiedFile[] = [];
  for (const group of byPartition(copied)) files.push(...(await regroup(group)));
  return {
    files: files.map(({ path, values }) => ({ from: relative(stagingPath, path), values })),
    rowCount: sumOf(files, (file) => file.rowCount),
  };
}

function byPartition(files: readonly CopiedFile[]): Iterable<CopiedFile[]> {
  const groups = new Map<string, CopiedFile[]>();
  for (const file of files) {
    const key = JSON.stringify(file.values);
    groups.set(key, [...(groups.get(key) ?? []), file]);
  }
  return groups.values();
}
