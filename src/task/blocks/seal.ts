import { closeSync, fdatasyncSync, openSync } from "node:fs";
import { createRequire } from "node:module";
import type * as zlib from "node:zlib";
import { framesOf, type FileBlock } from "./block.js";

/** Syncs and checksums a block that fills its whole file, so that a checkpoint can link it without reading it. */
export function seal({ count, classes, path, ranges }: FileBlock): FileBlock {
  const { crc32 } = createRequire(import.meta.url)("node:zlib") as typeof zlib;
  const block = { count, classes, path, ranges };
  let crc = 0;
  for (const frame of framesOf(block)) crc = crc32(frame, crc);
  const descriptor = openSync(path, "r+");
  try {
    fdatasyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
  return { ...block, crc };
}
