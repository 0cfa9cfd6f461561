import { FileError, unreadable } from "../../storage/file-error.js";
import type { FileRange, RandomAccessFile } from "../../storage/index.js";
import { errorMessage } from "../../support/errors.js";
import type { Chunks } from "../chunks.js";
import type { Compression } from "../sniff.js";
import { ByteCursor } from "./byte-cursor.js";
import { UnsupportedFeature } from "./unsupported.js";

/** Decodes every stream in its input, in bounded memory, and throws if the input ends inside one. */
type Codec = (input: ByteCursor) => Chunks;

const CODECS: Record<Compression, () => Promise<Codec>> = {
  gzip: async () => (await import("./gzip.js")).gunzip,
  bzip2: async () => (await import("./bzip2.js")).bunzip2,
  xz: async () => (await import("./xz.js")).unxz,
  zstd: async () => (await import("./zstd.js")).unzstd,
};

export async function* decompress(
  compression: Compression,
  file: RandomAccessFile,
  range: FileRange,
): AsyncGenerator<Buffer> {
  const codec = await CODECS[compression]();
  try {
    yield* codec(new ByteCursor(file, range.start, range.end));
  } catch (error) {
    if (error instanceof FileError) throw error;
    const reason =
      error instanceof UnsupportedFeature
        ? `it uses ${error.message}, which this reader lacks. Unpack it with ${compression} first`
        : `its ${compression} data is corrupt or cut short (${errorMessage(error)}). Get a whole copy`;
    throw unreadable(range.path, reason, error);
  }
}
