// What a directory stream's arguments mean for its source.
import { existsSync } from "node:fs";
import { relative, resolve } from "node:path";
import picomatch from "picomatch";
import { directorySource, type Cut, type DirectoryOptions } from "./index.js";
import { readerNode } from "../../src/builders/inputs.js";
import { planSplits, type Format } from "../../src/formats/index.js";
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
  // A banner is a bad record, so it is looked for only where one does not stop the stream.
  const isCsvLog = given.kind === "csv" && options.follow === true && given.onBadRecord === "skip";
  const format = isCsvLog ? { ...given, isLog: true } : given;
  const read = (ranges: readonly FileRange[]): PlanNode => {
    const partitions = lazy(() => planSplits(ranges, format, { minPartitions }));
    return readerNode(origin, partitions, format, true);
  };
  const hasHeader = format.kind === "csv" && format.header !== false;
  return directorySource(origin.name, path, options, {
    read,
    cut: cutOf(format),
    encoding: format.encoding,
    hasHeader,
  });
}

/** Where the directory source may end a range of a file that is still being written. */
function cutOf(format: Format): Cut {
  if (format.kind === "avro") return "whole";
  if (format.kind === "json")
    return format.layout === undefined ? "json" : format.layout === "lines" ? "lines" : "whole";
  if (format.kind !== "csv") return "lines";
  if (format.recordDelimiter !== undefined) return "whole";
  if (format.quote === false) return format.isLog ? format : "lines";
  // The source looks for quotes without decoding the file.
  return Buffer.byteLength(format.quote) === 1 ? format : "whole";
}
