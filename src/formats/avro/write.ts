import { randomBytes } from "node:crypto";
import type { PartFile } from "../../storage/index.js";
import { BoundedCache } from "../../support/bounded-cache.js";
import { KIB } from "../../support/units.js";
import type { OnBadRecord, PartWriter } from "../output.js";
import { avsc, type AvscType } from "./avsc.js";
import { packerFor } from "./codecs.js";
import { SYNC_BYTES } from "./container.js";
import { AVRO_MAGIC, type AvroWriteSettings } from "./options.js";
import { parseSchema } from "./schema.js";
import type { AvroType } from "./types.js";
import { toAvscValue } from "./validate.js";

/** A block ends with the record that takes it past either of these. */
const BLOCK_BYTES = 64 * KIB;
const BLOCK_RECORDS = 4096;

const LONG = avsc.Type.forSchema("long");
const METADATA = avsc.Type.forSchema({ type: "map", values: "string" });

/** A stream writes many small files of one schema, for which avsc then generates code only once. */
const typeCache = new BoundedCache<string, AvroType>(16);

/** Writes one container file. `createFile` is called last, so that a failure here leaves nothing open. */
export async function openAvroPart(
  settings: AvroWriteSettings,
  createFile: () => PartFile,
  onBadRecord: OnBadRecord,
): Promise<PartWriter> {
  const type = typeCache.obtain(settings.schema, () => parseSchema(settings.schema, Infinity));
  const pack = await packerFor(settings.codec);
  const sync = randomBytes(SYNC_BYTES);
  const block = new BlockBuffer();
  const metadata = METADATA.toBuffer({ "avro.schema": settings.schema, "avro.codec": settings.codec });
  const unwritten: Uint8Array[] = [AVRO_MAGIC, metadata, sync];
  const file = createFile();
  let recordCount = 0;

  function flush(): void {
    if (recordCount > 0) {
      const packed = pack(block.take());
      unwritten.push(LONG.toBuffer(recordCount), LONG.toBuffer(packed.length), packed, sync);
    }
    file.write(Buffer.concat(unwritten.splice(0)));
    recordCount = 0;
  }

  return {
    add(record) {
      try {
        block.append(type.avsc, toAvscValue(type, record));
      } catch (error) {
        return onBadRecord(record, error);
      }
      if (++recordCount >= BLOCK_RECORDS || block.length >= BLOCK_BYTES) flush();
    },
    flush,
    finish() {
      flush();
      return file.finish();
    },
    abort: () => file.abort(),
  };
}

/** The encoded records of the block that is being filled. */
class BlockBuffer {
  length = 0;
  private buffer = Buffer.allocUnsafe(KIB);

  append(type: AvscType, value: unknown): void {
    let end = type.encode(value, this.buffer, this.length);
    if (end < 0) {
      const larger = Buffer.allocUnsafe(this.buffer.length + Math.max(-end, this.buffer.length));
      this.buffer.copy(larger, 0, 0, this.length);
      this.buffer = larger;
      end = type.encode(value, larger, this.length);
    }
    this.length = end;
  }

  /** Empties the buffer. The bytes that it gives are valid until the next `append`. */
  take(): Buffer {
    const bytes = this.buffer.subarray(0, this.length);
    this.length = 0;
    return bytes;
  }
}
