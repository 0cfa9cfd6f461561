// The file format of the write-ahead log. A segment is named after the offset of its first line, and holds a header
// followed by frames. A frame begins with three numbers, each 32-bit little-endian: the size of its lines, a CRC-32, and
// the size of its arrivals. Then come the arrivals, as JSON, and a chunk of whole lines. A frame of version 1 has
// neither the arrivals nor their size.
import { open, readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { checkVersion, fileStoreOf, MillraceError, type Arrival, type FileStore } from "../../src/connectors/index.js";
import { ArrivalList, unknownArrival } from "./arrivals.js";
import type { LineBuffer } from "./line-buffer.js";

const VERSION = 2;
const FRAME_HEADER_BYTES = 12;
const FRAME_HEADER_BYTES_IN_1 = 8;

export const SEGMENT_HEADER = Buffer.from(`millrace socket log ${VERSION}\n`);

export interface Frame {
  readonly start: number;
  readonly end: number;
  readonly lines: Buffer;
  readonly arrivals: readonly Arrival[];
}

export const offsetName = (offset: number): string => String(offset).padStart(16, "0");
export const segmentName = (start: number): string => `${offsetName(start)}.wal`;
export const segmentPath = (directory: string, start: number): string => join(directory, segmentName(start));

export async function segmentStartsIn(store: FileStore, folder = ""): Promise<number[]> {
  const names = (await store.namesIn(folder)).filter((name) => /^\d{16}\.wal$/.test(name));
  return names.sort().map((name) => parseInt(name, 10));
}

/** The offset seeds the checksum, so that a stale frame from a failed write is not valid at another offset. */
function checksumOf(lines: Buffer, arrivalsJson: Buffer, offset: number): number {
  const ofLines = crc32(lines, offset % 2 ** 32);
  return arrivalsJson.length > 0 ? crc32(arrivalsJson, ofLines) : ofLines;
}

export function encodeFrame(lines: Buffer, arrivals: readonly Arrival[], offset: number): Buffer[] {
  const arrivalsJson = Buffer.from(JSON.stringify(arrivals));
  const header = Buffer.alloc(FRAME_HEADER_BYTES);
  header.writeUInt32LE(lines.length, 0);
  header.writeUInt32LE(checksumOf(lines, arrivalsJson, offset), 4);
  header.writeUInt32LE(arrivalsJson.length, 8);
  return [header, arrivalsJson, lines];
}

/** The part of a frame that lies between two offsets. */
export function clipFrame(frame: Frame, from: number, until: number): Frame {
  const [start, end] = [Math.max(from, frame.start), Math.min(until, frame.end)];
  if (end - start === frame.lines.length) return frame;
  const arrivals = new ArrivalList(frame.start);
  for (const arrival of frame.arrivals) arrivals.add(arrival);
  const lines = frame.lines.subarray(start - frame.start, end - frame.start);
  return { start, end, lines, arrivals: arrivals.between(start, end) };
}

export class DamagedLogError extends MillraceError {}

function damagedLog(path: string, reason: string): MillraceError {
  return new DamagedLogError(
    `The write-ahead log ${path} is damaged: ${reason}. Restore the checkpoint, or give the stream a new one.`,
  );
}

/** Returns the frames before the first torn or corrupt one, and the file position at which they end. */
export function parseSegment(path: string, start: number, content: Buffer): { frames: Frame[]; validBytes: number } {
  const version = /^millrace socket log (\d+)\n/.exec(content.toString("latin1", 0, 40))?.[1];
  if (version === undefined) {
    // A crash can leave a header that is incomplete or zero-filled.
    if (content.length < SEGMENT_HEADER.length || content[0] === 0) return { frames: [], validBytes: 0 };
    throw damagedLog(path, "it does not begin as a log does");
  }
  checkVersion(`The write-ahead log ${path}`, Number(version), VERSION, 1);
  const hasArrivals = version !== "1";
  const headerBytes = hasArrivals ? FRAME_HEADER_BYTES : FRAME_HEADER_BYTES_IN_1;
  const frames: Frame[] = [];
  let position = SEGMENT_HEADER.length;
  for (let offset = start; position + headerBytes < content.length;) {
    const length = content.readUInt32LE(position);
    const linesAt = position + headerBytes + (hasArrivals ? content.readUInt32LE(position + 8) : 0);
    const json = content.subarray(position + headerBytes, linesAt);
    const lines = content.subarray(linesAt, linesAt + length);
    const isWhole = length > 0 && lines.length === length;
    if (!isWhole || checksumOf(lines, json, offset) !== content.readUInt32LE(position + 4)) break;
    const arrivals = hasArrivals ? (JSON.parse(json.toString()) as Arrival[]) : [unknownArrival(length)];
    frames.push({ start: offset, end: offset + length, lines, arrivals });
    offset += length;
    position = linesAt + length;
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
  const starts = await segmentStartsIn(fileStoreOf(directory));
  let last: { path: string; validBytes: number; tornBytes: number; isEmpty: boolean } | undefined;
  for (const start of starts) {
    const path = segmentPath(directory, start);
    if (start > buffer.end) throw damagedLog(last?.path ?? path, `bytes ${buffer.end} to ${start} are missing`);
    const content = await readFile(path);
    const { frames, validBytes } = parseSegment(path, start, content);
    for (const frame of frames) {
      if (frame.end <= buffer.end) continue;
      const { lines, arrivals } = clipFrame(frame, buffer.end, Infinity);
      buffer.append(lines, arrivals);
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
