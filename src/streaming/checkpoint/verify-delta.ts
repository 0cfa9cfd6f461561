import { createReadStream } from "node:fs";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { joinPath } from "../../storage/paths.js";
import { errorCode } from "../../support/errors.js";
import { deltaFileName, type DeltaEntry } from "../state/delta-files.js";
import { corruptFileError } from "./errors.js";
import { STEPS, type CheckpointLocation } from "./location.js";

/** Verifies a delta's length and checksums, so that corruption fails the start instead of producing wrong records. */
export async function verifyDelta(location: CheckpointLocation, delta: DeltaEntry): Promise<void> {
  for (const { file = delta.file, offset, length, crc } of delta.blocks.filter((block) => block.length > 0)) {
    const name = join(STEPS, deltaFileName(file));
    const path = joinPath(location.path, name);
    let [bytesRead, actualCrc] = [0, 0];
    try {
      for await (const chunk of createReadStream(join(location.directory, name), {
        start: offset,
        end: offset + length - 1,
      }) as AsyncIterable<Buffer>) {
        bytesRead += chunk.length;
        actualCrc = crc32(chunk, actualCrc);
      }
    } catch (error) {
      throw errorCode(error) === "ENOENT" ? corruptFileError(path, "it is missing") : error;
    }
    if (bytesRead < length)
      throw corruptFileError(path, `it ends at byte ${offset + bytesRead}, and should reach ${offset + length}`);
    if (actualCrc !== crc) throw corruptFileError(path, `the bytes from ${offset} fail their checksum`);
  }
}
