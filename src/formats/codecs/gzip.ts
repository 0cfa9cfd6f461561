import { createGunzip, gunzipSync } from "node:zlib";
import { errorCode } from "../../support/errors.js";
import { MIB } from "../../support/units.js";
import { CHUNK_BYTES, inChunks } from "../chunks.js";
import type { ByteCursor } from "./byte-cursor.js";

export async function* gunzip(input: ByteCursor): AsyncGenerator<Buffer> {
  const small = input.bytesLeft <= CHUNK_BYTES ? gunzipSmall(input.peek(input.bytesLeft)) : undefined;
  if (small) {
    yield* inChunks(small.buffer);
    input.skip(small.engine.bytesWritten);
  }
  // zlib goes on from one member to the next by itself, but stops silently at a zero byte.
  while (input.skipPadding()) yield* gunzipMembers(input);
}

interface Inflated {
  readonly buffer: Buffer;
  readonly engine: { readonly bytesWritten: number };
}

/** A zlib stream makes several trips to the thread pool, which cost more than decompressing a small file. */
function gunzipSmall(bytes: Buffer): Inflated | undefined {
  try {
    return gunzipSync(bytes, { maxOutputLength: MIB, info: true }) as unknown as Inflated;
  } catch (error) {
    if (errorCode(error) === "ERR_BUFFER_TOO_LARGE") return undefined;
    throw error;
  }
}

async function* gunzipMembers(input: ByteCursor): AsyncGenerator<Buffer> {
  const stream = createGunzip({ chunkSize: CHUNK_BYTES });
  let takenBytes = 0;

  // The cursor moves only past what zlib has used, and not at all once the file may have been closed.
  function feed(): void {
    if (stream.destroyed) return;
    try {
      if (input.bytesLeft === 0) return void stream.end();
      const chunk = input.peek(Math.min(input.bytesLeft, CHUNK_BYTES));
      stream.write(chunk, (error) => {
        if (!error && advance() === chunk.length) feed();
      });
    } catch (error) {
      stream.destroy(error as Error);
    }
  }

  function advance(): number {
    const count = stream.bytesWritten - takenBytes;
    takenBytes += count;
    input.skip(count);
    return count;
  }

  feed();
  yield* stream;
  advance();
}
