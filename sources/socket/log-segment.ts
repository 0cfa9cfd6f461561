// The file format of the write-ahead log. A segment is named after the offset of its first line, and holds a header
// followed by frames. A frame is a length and a CRC-32, each 32-bit little-endian, and then a chunk of whole lines.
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

/** The offset seeds the checksum, so that a stale frame from a failed write is not valid at another offset. */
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

/** Returns the frames before the first torn or corrupt one, and the file position at which they end. */
function parseSegment(path: string, start: number, content: Buffer): { frames: Buffer[]; validBytes: number } {
  const version = /^millrace socket log (\d+)\n/.exec(content.toString("latin1", 0, 40))?.[1];
  if (version === undefined) {
    // A crash can leave a header that is incomplete or zero-filled.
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

/** Also syncs, since a killed process may have left writes that are only in the page cache. */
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
  /** The bytes discarded after the last valid frame. */
  readonly tornBytes: number;
}

/**
 * Appends the logged lines past `buffer.end` to `buffer`, and truncates a torn tail. If the log ends before
 * `plannedEnd`, which a batch needs, it throws and leaves the files unchanged.
 */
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
