// What a directory stream's arguments mean for its source.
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

/** A path with a wildcard, such as `landing/*.csv`, is a directory and a glob, unless it exists. */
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

/** The path is relative to the checkpoint's parent, so that the two can be moved together, and it is normalised. */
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

/** The records of the files in a directory. `owner` is the method that errors name. */
export function fileSource(
  owner: string,
  directory: string,
  options: DirectoryOptions,
  given: InputFormat<unknown>,
  minPartitions: number,
): Source<Scan<unknown>> {
  const { path, glob } = splitGlob(owner, directory, options.glob);
  const format = options.follow === true ? given.forLogs() : given;
  const read = (ranges: readonly FileRange[]): Scan<unknown> => format.scanFiles(ranges, minPartitions);
  return resumable(directorySource(owner, path, { ...options, glob }, { read, framing: format.framing }), path);
}

/** The records of a directory tree with its own layout and its own reader, such as a Maildir. */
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
