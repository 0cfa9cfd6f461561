import { countLineEnds } from "./parser.js";
import type { TextFile } from "./text-file.js";

const MAX_FILES = 256;
/** A second output reads a batch's splits again, so the latest bookmark may lie beyond the one that it needs. */
const BOOKMARKS_PER_FILE = 32;
const PRECEDING_BYTES = 256;

/** What precedes a position. `bytes` counts them after decompression. */
interface Counts {
  readonly lines: number;
  readonly bytes: number;
}

/** `precedingBytes` is compared later, to detect a file that was rewritten. */
interface Bookmark extends Counts {
  readonly position: number;
  readonly precedingBytes: string;
}

/**
 * A stream reads more of a growing file in every batch. Bookmarks save it from counting lines from the top each time.
 */
const bookmarks = new Map<string, Bookmark[]>();

const bytesBefore = (file: TextFile, position: number): string =>
  file.raw.read(Math.max(0, position - PRECEDING_BYTES), position).toString("latin1");

/** Called only when a bad record needs a line number, so that good input never pays for the count. */
export async function countLinesBefore(file: TextFile, position: number): Promise<number> {
  return (await countBefore(file, position)).lines;
}

/** Where a position of the stored file lies once it is decompressed. */
export async function decompressedOffsetOf(file: TextFile, position: number): Promise<number> {
  return file.compression ? (await countBefore(file, position)).bytes : position;
}

async function countBefore(file: TextFile, position: number): Promise<Counts> {
  if (position === 0) return { lines: 0, bytes: 0 };
  const key = `${file.range.fileId}:${file.charset.name}:${file.range.path}`;
  const all = bookmarks.get(key) ?? [];
  const known = all.findLast((each) => each.position <= position);
  const isUsable = known && known.precedingBytes === bytesBefore(file, known.position);
  let { lines, bytes } = isUsable ? known : { lines: 0, bytes: 0 };
  for await (const { segments, byteCount } of file.text(isUsable ? known.position : 0, position)) {
    bytes += byteCount;
    for (const segment of segments) lines += countLineEnds(segment);
  }
  bookmarks.delete(key);
  const kept = known && !isUsable ? [] : all.filter((each) => each.position !== position);
  kept.push({ position, lines, bytes, precedingBytes: bytesBefore(file, position) });
  // The oldest go first, unless the file has begun again.
  if (kept.length > BOOKMARKS_PER_FILE) kept.splice(known ? 0 : -2, 1);
  bookmarks.set(
    key,
    kept.sort((a, b) => a.position - b.position),
  );
  if (bookmarks.size > MAX_FILES) bookmarks.delete(bookmarks.keys().next().value!);
  return { lines, bytes };
}
