import { countLineEnds } from "./parser.js";
import type { TextFile } from "./text-file.js";

const MAX_BOOKMARKS = 256;
const PRECEDING_BYTES = 256;

/** How many lines precede a position. `precedingBytes` is compared later, to detect a file that was rewritten. */
interface Bookmark {
  readonly position: number;
  readonly lines: number;
  readonly precedingBytes: string;
}

/**
 * A stream reads more of a growing file in every batch. Bookmarks save it from counting lines from the top each time.
 */
const bookmarks = new Map<string, Bookmark>();

const bytesBefore = (file: TextFile, position: number): string =>
  file.raw.read(Math.max(0, position - PRECEDING_BYTES), position).toString("latin1");

/** Called only when a bad record needs a line number, so that good input never pays for the count. */
export async function countLinesBefore(file: TextFile, position: number): Promise<number> {
  if (position === 0) return 0;
  const key = `${file.range.fileId}:${file.charset.name}:${file.range.path}`;
  const known = bookmarks.get(key);
  const isUsable = known && known.position <= position && known.precedingBytes === bytesBefore(file, known.position);
  let lines = isUsable ? known.lines : 0;
  for await (const { segments } of file.text(isUsable ? known.position : 0, position)) {
    for (const segment of segments) lines += countLineEnds(segment);
  }
  bookmarks.delete(key);
  bookmarks.set(key, { position, lines, precedingBytes: bytesBefore(file, position) });
  if (bookmarks.size > MAX_BOOKMARKS) bookmarks.delete(bookmarks.keys().next().value!);
  return lines;
}
