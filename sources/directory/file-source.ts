// What a directory stream's arguments mean for its source.
import { existsSync } from "node:fs";
import { relative, resolve } from "node:path";
import picomatch from "picomatch";
import { directorySource, type DirectoryOptions } from "./index.js";
import { readerNode } from "../../src/builders/inputs.js";
import { type Format, framingOf, logFormatOf, planSplits } from "../../src/formats/index.js";
import type { PlanNode } from "../../src/plan/node.js";
import type { Origin } from "../../src/plan/origin.js";
import { absolutePath, isRemotePath, localPath, storageFor, type FileRange } from "../../src/storage/index.js";
import type { Source } from "../../src/streaming/source.js";
import { MillraceError } from "../../src/support/errors.js";
import { lazy } from "../../src/support/lazy.js";
import { checkText } from "../../src/support/options.js";
import { show } from "../../src/support/show.js";

/** A path with a wildcard, such as `landing/*.csv`, is a directory and a glob, unless it exists. */
export function watchedPlace(
  owner: string,
  given: string,
  globOption: string | undefined,
): { path: string; glob: string | undefined } {
  storageFor(checkText(`The directory given to ${owner}`, given));
  const placeOf = isRemotePath(given) ? absolutePath : localPath;
  const path = placeOf(given);
  if (!/[*?{]/.test(given) || (!isRemotePath(path) && existsSync(path))) return { path, glob: globOption };
  if (globOption !== undefined) {
    throw new MillraceError(
      `${owner} got a glob in its path, ${show(given)}, and another as an option. Give one of them.`,
    );
  }
  const { base, glob } = picomatch.scan(given);
  return { path: placeOf(base || "."), glob: glob || undefined };
}

/** From the checkpoint's parent, so that the two can move together, and so that two spellings are one name. */
export function directoryIdentity(path: string, checkpoint: string | undefined): string {
  if (!checkpoint || isRemotePath(checkpoint) || isRemotePath(path)) return `directory ${absolutePath(path)}`;
  return `directory ${relative(resolve(checkpoint, ".."), path)}`;
}

export function fileSource(
  origin: Origin,
  path: string,
  options: DirectoryOptions,
  given: Format,
  minPartitions: number,
): Source<PlanNode> {
  const format = options.follow === true ? logFormatOf(given) : given;
  const read = (ranges: readonly FileRange[]): PlanNode => {
    const partitions = lazy(() => planSplits(ranges, format, { minPartitions }));
    return readerNode(origin, partitions, format, true);
  };
  return directorySource(origin.name, path, options, { read, framing: framingOf(format) });
}
