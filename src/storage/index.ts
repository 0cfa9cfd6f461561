import { existsSync } from "node:fs";
import { rm } from "node:fs/promises";
import { isAbsolute, resolve } from "node:path";
import { MillraceError, type Warn } from "../support/errors.js";
import { checkText } from "../support/options.js";
import type { FileRange } from "./file-range.js";
import { localPath, localStorage } from "./local.js";
import { isRemotePath, normalRemote } from "./paths.js";
import { remote } from "./remote/gateway.js";
import { remoteStorage } from "./remote/storage.js";
import type { IfExists, StagedDirectory, Storage, Visibility } from "./storage.js";

export { FileError } from "./file-error.js";
export { type FileFailure, fileIdOf, type FileRange } from "./file-range.js";
export { localPath } from "./local.js";
export { isRemotePath, joinPath } from "./paths.js";
export { closedFiles } from "./remote/closed-files.js";
export type {
  IfExists,
  NamedPart,
  RandomAccessFile,
  PartFile,
  StagedDirectory,
  Storage,
  Visibility,
} from "./storage.js";

const schemeOf = (path: string): string | undefined => /^([a-z][a-z0-9+.-]+):\/\//i.exec(path)?.[1].toLowerCase();

export function storageFor(path: string): Storage {
  const scheme = schemeOf(path);
  if (scheme === undefined || scheme === "file") return localStorage;
  if (isRemotePath(path)) return remoteStorage;
  throw new MillraceError(
    `Cannot use ${path}: ${scheme}:// is not supported. Give a local path, or a URL of hdfs, webhdfs, swebhdfs, s3 or s3a.`,
  );
}

/** The canonical form of a path: an absolute local path, or a normalized remote URL. */
export function absolutePath(path: string): string {
  return storageFor(path) === localStorage ? resolve(localPath(path)) : normalRemote(path);
}

/** Blocks, for planning code that cannot await. Other callers should use the asynchronous `Storage.exists`. */
export function existsNow(path: string): boolean {
  return isRemotePath(path) ? remote.requestSync("stat", normalRemote(path)) !== undefined : existsSync(path);
}

/** For paths that must be on a local disk. Throws for any URL other than `file:`. */
export function absoluteLocalPath(path: string): string {
  if (storageFor(path) === localStorage) return resolve(localPath(path));
  throw new MillraceError(`Cannot use ${path} here. Give a local path or a file:// URL.`);
}

/**
 * Lists the files that a file name, directory, glob or comma list matches. Each item of a list is expanded separately
 * and sorted by path, so a file that is named twice is read twice, as in Spark.
 */
export function listInput(path: string): FileRange[] {
  return listItems(path).flatMap(({ files }) => files);
}

/** Like `listInput`, but keeps the items of a comma list apart. */
export function listItems(path: string, isVisible?: Visibility): { item: string; files: FileRange[] }[] {
  checkText("An input path", path);
  const items = commaItems(path);
  if (items.length === 0) throw nothingMatches(path);
  // A name with a comma in it is taken literally, if it exists.
  const whole = storageFor(path).list(path, isVisible);
  if (whole) return [{ item: path, files: whole }];
  return items.map((item) => {
    const files = storageFor(item).list(item, isVisible);
    if (!files) throw nothingMatches(item);
    return { item, files };
  });
}

/** Splits at the commas that are outside a glob's braces. */
export function commaItems(list: string): string[] {
  const items = [""];
  let depth = 0;
  for (const character of list) {
    if (character === "{") depth++;
    if (character === "}" && depth > 0) depth--;
    if (character === "," && depth === 0) items.push("");
    else items[items.length - 1] += character;
  }
  return items.map((item) => item.trim()).filter((item) => item !== "");
}

function nothingMatches(path: string): MillraceError {
  const place = isAbsolute(path) || schemeOf(path) ? "" : ` in ${process.cwd()}`;
  return new MillraceError(`No file or directory matches ${JSON.stringify(path)}${place}. Check the input path.`);
}

/** Creates the staging directory for an output. By default the output must not exist yet. */
export async function stageDirectory(path: string, ifExists?: IfExists, warn?: Warn): Promise<StagedDirectory> {
  return storageFor(checkText("An output path", path)).stage(path, ifExists, warn);
}

export async function removeFiles(paths: readonly string[]): Promise<void> {
  for (const path of paths) await (isRemotePath(path) ? remote.request("removeFile", path) : rm(path, { force: true }));
}

export async function isCommitted(path: string): Promise<boolean> {
  return storageFor(path).isCommitted(path);
}
