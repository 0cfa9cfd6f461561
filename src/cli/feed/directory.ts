import { existsSync } from "node:fs";
import { mkdir, rename, rm, writeFile } from "node:fs/promises";
import { basename, dirname, extname, join } from "node:path";
import { isTemporary } from "../../../sources/directory/index.js";
import { errorMessage, MillraceError } from "../../support/errors.js";
import { type Pace, type FeedChunk, replay } from "./replay.js";

export interface DirectoryFeed {
  readonly prefix?: string;
  readonly keep?: number;
}

async function writeAtomically(feedChunk: FeedChunk, path: string): Promise<void> {
  if (existsSync(path)) throw new MillraceError(`${path} exists, and is never overwritten. Choose another --prefix.`);
  const hidden = join(dirname(path), `.${basename(path)}.${process.pid}`);
  try {
    await mkdir(dirname(path), { recursive: true });
    await writeFile(hidden, feedChunk);
    await rename(hidden, path);
  } catch (error) {
    if (existsSync(hidden)) await rm(hidden);
    throw new MillraceError(`Cannot put a copy in ${dirname(path)}: ${errorMessage(error)}.`, { cause: error });
  }
}

export async function feedDirectory(
  file: string,
  directory: string,
  { prefix = `feed-${Date.now()}`, keep = Infinity, ...pace }: Pace & DirectoryFeed,
  signal: AbortSignal,
): Promise<void> {
  // Drop an extension such as .tmp, because a stream would skip the copies as temporary files.
  const extension = isTemporary(extname(file), undefined) ? "" : extname(file);
  const pathOf = (number: number): string =>
    join(directory, `${prefix}-${String(number).padStart(5, "0")}${extension}`);
  let written = 0;
  for await (const feedChunk of replay(file, pace, signal)) {
    await writeAtomically(feedChunk, pathOf(++written));
    console.log(pathOf(written));
    if (written > keep) await rm(pathOf(written - keep), { force: true });
  }
}
