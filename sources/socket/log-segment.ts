// A segment of the write-ahead log is named by the offset of its first line. It holds a header, then frames: the
// length and the CRC-32 of a run of whole lines, as two 32-bit little-endian numbers, and the lines.
import { open, readdir, readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { MillraceError } from "../../src/support/errors.js";
import { checkVersion } from "../stored-version.js";
import type { Inbox } from "./inbox.js";

const VERSION = 1;
const FRAME_HEADER_BYTES = 8;

export const SEGMENT_HEADER = Buffer.from(`millrace socket log ${VERSION}\n`);

export function segmentPath(directory: string, start: number): string {
  return join(directory, `${String(start).padStart(16, "0")}.wal`);
}

export function frameOf(lines: Buffer): Buffer[] {
  const header = Buffer.alloc(FRAME_HEADER_BYTES);
  header.writeUInt32LE(lines.length, 0);
  header.writeUInt32LE(crc32(lines), 4);
  return [header, lines];
}

export function damagedLog(path: string, problem: string): MillraceError {
  return new MillraceError(
    `The write-ahead log ${path} is damaged: ${problem}. Restore the checkpoint, or give the stream a new one.`,
  );
}

/** The frames up to the first that is torn, and where in the file they end. */
function parseSegment(path: string, content: Buffer): { frames: Buffer[]; soundBytes: number } {
  const version = /^millrace socket log (\d+)\n/.exec(content.toString("latin1", 0, 40))?.[1];
  if (version === undefined) return { frames: [], soundBytes: 0 };
  checkVersion(`The write-ahead log ${path}`, Number(version), VERSION);
  const frames: Buffer[] = [];
  let position = SEGMENT_HEADER.length;
  while (position + FRAME_HEADER_BYTES < content.length) {
    const length = content.readUInt32LE(position);
    const lines = content.subarray(position + FRAME_HEADER_BYTES, position + FRAME_HEADER_BYTES + length);
    if (length === 0 || lines.length < length || crc32(lines) !== content.readUInt32LE(position + 4)) break;
    frames.push(lines);
    position += FRAME_HEADER_BYTES + length;
  }
  return { frames, soundBytes: position };
}

/** Also syncs, since a killed process leaves writes that the disk does not have yet. */
async function cutOffAt(path: string, lengthBytes: number): Promise<void> {
  const handle = await open(path, "r+");
  try {
    await handle.truncate(lengthBytes);
    await handle.datasync();
  } finally {
    await handle.close();
  }
}

/**
 * Puts the logged lines past the end of `inbox` into it, and gives the starts of the segments. The log must reach
 * `namedEnd`; only then is a torn tail cut off.
 */
export async function recoverSegments(directory: string, inbox: Inbox, namedEnd: number): Promise<number[]> {
  const names = (await readdir(directory)).filter((name) => /^\d{16}\.wal$/.test(name));
  const starts = names.sort().map((name) => parseInt(name, 10));
  let last: { path: string; soundBytes: number; isEmpty: boolean } | undefined;
  for (const start of starts) {
    const path = segmentPath(directory, start);
    if (start > inbox.end) throw damagedLog(last?.path ?? path, `bytes ${inbox.end} to ${start} are missing`);
    const { frames, soundBytes } = parseSegment(path, await readFile(path));
    let offset = start;
    for (const lines of frames) {
      if (offset + lines.length > inbox.end) inbox.append(lines.subarray(inbox.end - offset));
      offset += lines.length;
    }
    last = { path, soundBytes, isEmpty: frames.length === 0 };
  }
  if (inbox.end < namedEnd) {
    throw damagedLog(last?.path ?? directory, `it ends at byte ${inbox.end}, and a batch needs it up to ${namedEnd}`);
  }
  if (last?.isEmpty) {
    await rm(last.path);
    starts.pop();
  } else if (last) await cutOffAt(last.path, last.soundBytes);
  return starts;
}
