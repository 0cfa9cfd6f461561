// How a directory source is stored in the checkpoint. Ranges and snapshots are both lists of rows, and the latest row
// with a given key holds the complete state of that file.
import { checkVersion, type FileRange, type Json, type Recovered } from "../../src/connectors/index.js";
import type { FileStat } from "./file-stat.js";
import type { Fingerprint } from "./open-file.js";
import { type CsvHeader, type ReadStatus, type ScanTime, type TrackedFile, trackedFile } from "./tracked-file.js";

/** Version 1 lacks only `horizonUs`, the last field of a row, and the statuses `retired` and `dropped`. */
const VERSION = 2;

type FollowedLogFields = {
  readonly log?: string;
  readonly holeBytes?: number;
  readonly header?: CsvHeader;
  readonly mayBeCopy?: true;
  readonly copyOf?: number;
};

/** The name and the mtime that the first plan of a revised range had, if the file's have changed since. */
type PlannedFields = { planned?: readonly [name: string, modifiedUs: number] };

/**
 * A file's state, and the bytes from `start` to `end` that a batch reads. If the two are equal, the row is only
 * metadata. `changedUs` and `bornUs` are relative to `modifiedUs`, which keeps the JSON short.
 */
export type FileRow = readonly [
  key: number,
  name: string,
  start: number,
  end: number,
  id: string,
  size: number,
  modifiedUs: number,
  changedUs: number,
  bornUs: number | null,
  fingerprint: Fingerprint | null,
  ...rest: [] | [status: ReadStatus] | [status: ReadStatus | null, more: FollowedLogFields & PlannedFields],
];

export type StoredFiles = {
  readonly directory: number;
  /** Distinguishes the watched directory from a copy of it, in which the stored inode numbers are meaningless. */
  readonly rootId: string;
  readonly nextKey: number;
  /** For followed logs: an untracked rotated file with an mtime before this is too old to be read. */
  readonly horizonUs?: number;
  readonly files: readonly FileRow[];
};

export function rootIdOf(stat: FileStat | undefined): string {
  return stat ? `${stat.id}-${stat.bornUs.toString(36)}` : "";
}

export function rowOf(file: TrackedFile, start = file.offset): FileRow {
  const { key, name, stat, offset, fingerprint, log, holeBytes, header, mayBeCopy, copyOf } = file;
  const status = file.status === "denied" ? undefined : file.status;
  const { id, size, modifiedUs, changedUs, bornUs } = stat;
  const times = [modifiedUs, changedUs - modifiedUs, bornUs === 0 ? null : bornUs - modifiedUs] as const;
  const row = [key, name, start, offset, id, size, ...times, fingerprint ?? null] as const;
  const followed = {
    ...(log !== undefined && { log }),
    ...(holeBytes > 0 && { holeBytes }),
    ...(header && { header }),
    ...(mayBeCopy && { mayBeCopy }),
    ...(copyOf !== undefined && { copyOf }),
  };
  if (Object.keys(followed).length > 0) return [...row, status ?? null, followed];
  return status ? [...row, status] : row;
}

const plannedOf = (row: FileRow): readonly [name: string, modifiedUs: number] => row[11]?.planned ?? [row[1], row[6]];

/** @internal The origin of a row's records. It depends on the row alone, so that a repeated batch gets the same. */
export function originOfRow(row: FileRow, pathOf: (name: string) => string): NonNullable<FileRange["origin"]> {
  const [name, modifiedUs] = plannedOf(row);
  return { path: pathOf(name), name, modified: Math.round(modifiedUs / 1000) };
}

/** The same bytes as `before`, with the same origin, in the file as it is now. */
export function revisedRow(file: TrackedFile, before: FileRow): FileRow {
  const row = rowOf(file, before[2]);
  const planned = plannedOf(before);
  if (planned[0] === file.name && planned[1] === file.stat.modifiedUs) return row;
  return [...row.slice(0, 10), row[10] ?? null, { ...row[11], planned }] as unknown as FileRow;
}

export function fileOf(row: FileRow, now: ScanTime): TrackedFile {
  const [key, name, , end, id, size, modifiedUs, changedUs, bornUs, fingerprint, status, more] = row;
  const followed = more && { ...more };
  delete followed?.planned;
  const times = { modifiedUs, changedUs: modifiedUs + changedUs, bornUs: bornUs === null ? 0 : modifiedUs + bornUs };
  const file = trackedFile(key, name, { id, size, ...times }, now);
  const progress = {
    offset: end,
    committedOffset: end,
    fingerprint: fingerprint ?? undefined,
    status: status ?? undefined,
  };
  return Object.assign(file, progress, followed);
}

export function stored(
  rootId: string,
  nextKey: number,
  files: readonly FileRow[],
  horizonUs: number | undefined,
): StoredFiles {
  return { directory: VERSION, rootId, nextKey, ...(horizonUs !== undefined && { horizonUs }), files };
}

export function parseStored(description: string, value: Json): StoredFiles {
  checkVersion(`The checkpoint of ${description}`, (value as StoredFiles | null)?.directory, VERSION, 1);
  return value as StoredFiles;
}

export interface RecoveredFiles {
  readonly nextKey: number;
  readonly horizonUs: number | undefined;
  /** Each file, with the identity of the directory that it was last seen in. */
  readonly files: readonly { readonly file: TrackedFile; readonly rootId: string }[];
}

export function replay(
  description: string,
  { snapshot, committed, pending }: Recovered,
  now: ScanTime,
  unstored?: Json,
): RecoveredFiles {
  const files = new Map<number, RecoveredFiles["files"][number]>();
  let nextKey = 0;
  let horizonUs: number | undefined;
  const apply = (value: Json | undefined, isCommitted: boolean): void => {
    if (value === undefined) return;
    const { rootId, files: rows, nextKey: keyAfter, horizonUs: horizon } = parseStored(description, value);
    horizonUs = horizon ?? horizonUs;
    nextKey = Math.max(nextKey, keyAfter);
    for (const row of rows) {
      const file = fileOf(row, now);
      if (!isCommitted) file.committedOffset = row[2];
      if (file.status === "dropped") files.delete(file.key);
      else files.set(file.key, { file, rootId });
    }
  };
  for (const value of [unstored, snapshot, ...committed]) apply(value, true);
  apply(pending, false);
  return { nextKey, horizonUs, files: [...files.values()] };
}
