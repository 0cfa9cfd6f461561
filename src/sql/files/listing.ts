// Lists the files of a table, each with the partition values from the `key=value` directories above it.
import { dirname, relative } from "node:path";
import { absolutePath, existsNow, type FileRange, listItems, storageFor } from "../../storage/index.js";
import { MillraceError } from "../../support/errors.js";
import { isInside } from "../../support/paths.js";
import type { FileColumn } from "../direct/direct-read.js";
import { FILE_COLUMN } from "../file-name/column.js";
import { foldersIn, partitionColumnName, type PartitionFolder } from "./partition-names.js";

export interface TableFile extends FileRange {
  /** Its partition directories, from the outermost inwards. */
  readonly folders: readonly PartitionFolder[];
}

export interface ListingSettings {
  readonly paths: readonly string[];
  /** Whether a path may match nothing. */
  readonly allowEmpty?: boolean | undefined;
  /** The root of the `key=value` partition directories. By default it is each path, or a glob's literal prefix. */
  readonly basePath?: string | undefined;
}

export function listTable({ paths, allowEmpty, basePath }: ListingSettings): TableFile[] {
  return paths
    .flatMap((path) => (allowEmpty ? [{ item: path, files: storageFor(path).list(path) ?? [] }] : listItems(path)))
    .flatMap(({ item, files }) => {
      const base = baseOf(basePath ?? item);
      return files.map((file) => ({ ...file, folders: foldersBetween(base, file.path) }));
    });
}

function baseOf(item: string): string {
  let base = absolutePath(item);
  while (!existsNow(base)) base = dirname(base);
  return base;
}

function foldersBetween(base: string, path: string): PartitionFolder[] {
  if (path === base) return [];
  if (!isInside(path, base)) throw new MillraceError(`${path} is not under the basePath ${base}. Correct the option.`);
  return foldersIn(relative(base, path));
}

/** The columns of text that follow a file's own: its partition values, and its path if that is wanted. */
export function fileColumnsOf({ folders }: TableFile, withFile: boolean): FileColumn<TableFile>[] {
  return [
    ...folders.map((_, at) => ({
      name: partitionColumnName(at),
      valueOf: (file: TableFile) => file.folders[at].value,
    })),
    ...(withFile ? [{ name: FILE_COLUMN, valueOf: ({ path }: TableFile) => path }] : []),
  ];
}

const layoutOf = (keys: readonly string[]): string => keys.join("/").toLowerCase();
export const keysOf = (file: TableFile): string[] => file.folders.map(({ key }) => key);
export const hasKeys = (file: TableFile, keys: readonly string[]): boolean => layoutOf(keysOf(file)) === layoutOf(keys);
export const describeKeys = (keys: readonly string[]): string =>
  keys.length === 0 ? "is not partitioned" : `is partitioned by ${keys.join(", ")}`;

/**
 * Throws unless every file is partitioned by exactly these keys. `owner` says, for the error, where the keys come from.
 */
export function checkLayout(files: readonly TableFile[], keys: readonly string[], owner: string): void {
  const odd = files.find((file) => !hasKeys(file, keys));
  if (!odd) return;
  throw new MillraceError(
    `${odd.path} ${describeKeys(keysOf(odd))}, but ${owner} ${describeKeys(keys)}. ` +
      `Move one of them, or read them apart and use unionByName.`,
  );
}
