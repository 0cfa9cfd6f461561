import { createReadStream } from "node:fs";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { joinPath } from "../../storage/paths.js";
import { errorCode } from "../../support/errors.js";
import { deltaFileName, type DeltaEntry } from "../state/delta-files.js";
import { damaged } from "./errors.js";
import { STEPS, type CheckpointLocation } from "./location.js";

/** Verifies a delta's length and checksums, so that corruption fails the start instead of producing wrong records. */
export async function checkDelta(location: CheckpointLocation, delta: DeltaEntry): Promise<void> {
  for (const { file = delta.file, offset, length, crc } of delta.blocks.filter((block) => block.length > 0)) {
    const name = join(STEPS, deltaFileName(file));
    const path = joinPath(location.path, name);
    let [found, actual] = [0, 0];
    try {
      for await (const chunk of createReadStream(join(location.directory, name), {
        start: offset,
        end: offset + length - 1,
      }) as AsyncIterable<Buffer>) {
        found += chunk.length;
        actual = crc32(chunk, actual);
      }
    } catch (error) {
      throw errorCode(error) === "ENOENT" ? damaged(path, "it is missing") : error;
    }
    if (found < length) throw damaged(path, `it ends at byte ${offset + found}, and should reach ${offset + length}`);
    if (actual !== crc) throw damaged(path, `the bytes from ${offset} fail their checksum`);
  }
}
