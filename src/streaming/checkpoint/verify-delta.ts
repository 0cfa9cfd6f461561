import { crc32 } from "node:zlib";
import { errorCode } from "../../support/errors.js";
import type { DeltaEntry } from "../state/delta-files.js";
import { corruptFileError } from "./errors.js";

/** Reads a part of a delta file. `path` is for errors. */
export type DeltaReader = (
  file: number,
  start: number,
  end: number,
) => { readonly path: string; readonly chunks: AsyncIterable<Uint8Array> };

/** Verifies a delta's length and checksums, so that corruption fails the start instead of producing wrong records. */
export async function verifyDelta(delta: DeltaEntry, read: DeltaReader): Promise<void> {
  for (const { file = delta.file, offset, length, crc } of delta.blocks.filter((block) => block.length > 0)) {
    const { path, chunks } = read(file, offset, offset + length);
    let [bytesRead, actualCrc] = [0, 0];
    try {
      for await (const chunk of chunks) {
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
