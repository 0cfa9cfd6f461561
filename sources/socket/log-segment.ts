// A segment of the write-ahead log is named by the offset of its first line. It holds a header, then frames: the
// length and the CRC-32 of a run of whole lines, as two 32-bit little-endian numbers, and the lines.
import { open, readdir, readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { checkVersion, MillraceError } from "../../src/connectors/index.js";
import type { LineBuffer } from "./line-buffer.js";

const VERSION = 1;
const FRAME_HEADER_BYTES = 8;

export const SEGMENT_HEADER = Buffer.from(`millrace socket log ${VERSION}\n`);

export function segmentPath(directory: string, start: number): string {
  return join(directory, `${String(start).padStart(16, "0")}.wal`);
}

/** The offset goes into the checksum, so that a frame left by an earlier try is not taken for the next one. */
function checksumOf(lines: Buffer, offset: number): number {
  return crc32(lines, offset % 2 ** 32);
}

export function frameOf(lines: Buffer, offset: number): Buffer[] {
  const header = Buffer.alloc(FRAME_HEADER_BYTES);
  header.writeUInt32LE(lines.length, 0);
  header.writeUInt32LE(checksumOf(lines, offset), 4);
  return [header, lines];
}

function damagedLog(path: string, reason: string): MillraceError {
  return new MillraceError(
    `The write-ahead log ${path} is damaged: ${reason}. Restore the checkpoint, or give the stream a new one.`,
  );
}

/** The frames up to the first that is torn, and where in the file they end. */
function parseSegment(path: string, start: number, content: Buffer): { frames: Buffer[]; validBytes: number } {
  const version = /^millrace socket log (\d+)\n/.exec(content.toString("latin1", 0, 40))?.[1];
  if (version === undefined) {
    // A crash leaves a header that is short, or that the disk filled with zeros.
    if (content.length < SEGMENT_HEADER.length || content[0] === 0) return { frames: [], validBytes: 0 };
    throw damagedLog(path, "it does not begin as a log does");
  }
  checkVersion(`The write-ahead log ${path}`, Number(version), VERSION);
  const frames: Buffer[] = [];
  let position = SEGMENT_HEADER.length;
  for (let offset = start; position + FRAME_HEADER_BYTES < content.length;) {
    const length = content.readUInt32LE(position);
    const lines = content.subarray(position + FRAME_HEADER_BYTES, position + FRAME_HEADER_BYTES + length);
    const isWhole = length > 0 && lines.length === length;
    if (!isWhole || checksumOf(lines, offset) !== content.readUInt32LE(position + 4)) break;
    offset += length;
    frames.push(lines);
    position += FRAME_HEADER_BYTES + length;
  }
  return { frames, validBytes: position };
}

/** Also syncs, since a killed process leaves writes that the disk does not have yet. */
async function truncateAt(path: string, lengthBytes: number): Promise<void> {
  const handle = await open(path, "r+");
  try {
    await handle.truncate(lengthBytes);
    await handle.datasync();
  } finally {
    await handle.close();
  }
}

export interface RecoveredLog {
  readonly segmentStarts: number[];
  /** The size of what followed the last sound frame. */
  readonly tornBytes: number;
}

/** Puts the logged lines past the end of `inbox` into it. Only if they reach `namedEnd` is a torn tail cut off. */
export async function recoverLog(directory: string, buffer: LineBuffer, plannedEnd: number): Promise<RecoveredLog> {
  const names = (await readdir(directory)).filter((name) => /^\d{16}\.wal$/.test(name));
  const starts = names.sort().map((name) => parseInt(name, 10));
  let last: { path: string; validBytes: number; tornBytes: number; isEmpty: boolean } | undefined;
  for (const start of starts) {
    const path = segmentPath(directory, start);
    if (start > buffer.end) throw damagedLog(last?.path ?? path, `bytes ${buffer.end} to ${start} are missing`);
    const content = await readFile(path);
    const { frames, validBytes } = parseSegment(path, start, content);
    let offset = start;
    for (const lines of frames) {
      if (offset + lines.length > buffer.end) buffer.append(lines.subarray(buffer.end - offset));
      offset += lines.length;
    }
    last = { path, validBytes, tornBytes: content.length - validBytes, isEmpty: frames.length === 0 };
  }
  if (buffer.end < plannedEnd) {
    throw damagedLog(
      last?.path ?? directory,
      `it ends at byte ${buffer.end}, and a batch needs it up to ${plannedEnd}`,
    );
  }
  if (last?.isEmpty) {
    await rm(last.path);
    starts.pop();
  } else if (last) await truncateAt(last.path, last.validBytes);
  return { segmentStarts: starts, tornBytes: last?.tornBytes ?? 0 };
}
