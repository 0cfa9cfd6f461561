import { crc32 } from "node:zlib";
import { KIB } from "../support/units.js";

const SAMPLE_BYTES = 4 * KIB;
const SAMPLES = 16;
/** Up to this size the checksum covers the whole file, so a reader should read it once for both checksum and data. */
export const WHOLE_CHECKSUM_BYTES = SAMPLES * SAMPLE_BYTES;

/**
 * Covers every byte before `end` up to 64 KiB, and beyond that evenly spread samples that include both ends. Checkpoints
 * store it.
 */
export function sampledChecksum(read: (from: number, to: number) => Uint8Array, end: number): number {
  if (end <= WHOLE_CHECKSUM_BYTES) return crc32(read(0, end));
  let checksum = 0;
  for (let sample = 0; sample < SAMPLES; sample++) {
    const start = Math.floor(((end - SAMPLE_BYTES) * sample) / (SAMPLES - 1));
    checksum = crc32(read(start, start + SAMPLE_BYTES), checksum);
  }
  return checksum;
}
