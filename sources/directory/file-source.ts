// Builds a source from the arguments of a directory stream, such as `textFileStream`.
import { existsSync } from "node:fs";
import { relative, resolve } from "node:path";
import picomatch from "picomatch";
import {
  absolutePath,
  checkText,
  isRemotePath,
  localPath,
  MillraceError,
  show,
  type FileRange,
  type Framing,
  type InputFormat,
  type Scan,
  type Source,
} from "../../src/connectors/index.js";
import type { DirectoryLayout } from "./layout.js";
import { directorySource, type DirectoryOptions } from "./create-source.js";
import type { Checksummer } from "./small-files.js";

/**
 * Splits a path with a wildcard, such as `incoming/*.csv`, into a directory and a glob, unless that exact path exists.
 */
function splitGlob(
  owner: string,
  given: string,
  globOption: string | undefined,
): { path: string; glob: string | undefined } {
  // This throws for a URL whose scheme is not supported.
  absolutePath(checkText(`The directory given to ${owner}`, given));
  const resolvePath = isRemotePath(given) ? absolutePath : localPath;
  const path = resolvePath(given);
  if (!/[*?{]/.test(given) || (!isRemotePath(path) && existsSync(path))) return { path, glob: globOption };
  if (globOption !== undefined) {
    throw new MillraceError(
      `${owner} got a glob in its path, ${show(given)}, and another as an option. Give one of them.`,
    );
  }
  const { base, glob } = picomatch.scan(given);
  return { path: resolvePath(base || "."), glob: glob || undefined };
}

/**
 * The source's identity in the checkpoint. A local path is relative to the checkpoint's parent, so the two can move
 * together.
 */
function directoryIdentity(path: string, checkpoint: string | undefined): string {
  if (!checkpoint || isRemotePath(checkpoint) || isRemotePath(path)) return `directory ${absolutePath(path)}`;
  return `directory ${relative(resolve(checkpoint, ".."), path)}`;
}

function resumable<Data>(source: Source<Data>, path: string): Source<Data> {
  return Object.assign(source, {
    checkpointIdentity: (checkpoint: string | undefined) => directoryIdentity(path, checkpoint),
    keepsBacklog: () => true,
  });
}

/** A source of the records in a directory's files. `owner` is the API method to name in error messages. */
export function fileSource(
  owner: string,
  directory: string,
  options: DirectoryOptions,
  given: InputFormat<unknown>,
  minPartitions: number,
  checksummer: Checksummer | undefined,
): Source<Scan<unknown>> {
  const { path, glob } = splitGlob(owner, directory, options.glob);
  const format = options.follow === true ? given.forLogs() : given;
  const read = (ranges: readonly FileRange[]): Scan<unknown> => format.scanFiles(ranges, minPartitions);
  const source = directorySource(owner, path, { ...options, glob }, { read, framing: format.framing, checksummer });
  return Object.assign(resumable(source, path), { readLetters: format.scanLetters });
}

/** A source of the records in a directory tree that has its own layout and reader, such as a Maildir. */
export function treeSource(
  owner: string,
  directory: string,
  options: DirectoryOptions,
  tree: {
    readonly layout: DirectoryLayout;
    readonly framing: Framing;
    scan(root: string, ranges: readonly FileRange[]): Scan<unknown>;
  },
): Source<Scan<unknown>> {
  const { path, glob } = splitGlob(owner, directory, options.glob);
  const root = absolutePath(path);
  const watching = { ...options, glob, recursive: options.recursive ?? true };
  const read = (ranges: readonly FileRange[]): Scan<unknown> => tree.scan(root, ranges);
  return resumable(directorySource(owner, path, watching, { read, framing: tree.framing }, tree.layout), path);
}
