import { countLineEnds } from "./parser.js";
import type { TextFile } from "./text-file.js";

const MAX_BOOKMARKS = 256;
const WITNESS_BYTES = 256;

/** How many lines precede a position. `precedingBytes` is compared later, to detect a file that was rewritten. */
interface Bookmark {
  readonly position: number;
  readonly lines: number;
  readonly witness: string;
}

/**
 * A stream reads more of a growing file in every batch. Bookmarks save it from counting lines from the top each time.
 */
const bookmarks = new Map<string, Bookmark>();

const witnessAt = (file: TextFile, position: number): string =>
  file.raw.read(Math.max(0, position - WITNESS_BYTES), position).toString("latin1");

/** Called only when a bad record needs a line number, so that good input never pays for the count. */
export async function countLinesBefore(file: TextFile, position: number): Promise<number> {
  if (position === 0) return 0;
  const key = `${file.range.fileId}:${file.charset.name}:${file.range.path}`;
  const known = bookmarks.get(key);
  const isUsable = known && known.position <= position && known.witness === witnessAt(file, known.position);
  let lines = isUsable ? known.lines : 0;
  for await (const { pieces } of file.text(isUsable ? known.position : 0, position)) {
    for (const piece of pieces) lines += countLineEnds(piece);
  }
  bookmarks.delete(key);
  bookmarks.set(key, { position, lines, witness: witnessAt(file, position) });
  if (bookmarks.size > MAX_BOOKMARKS) bookmarks.delete(bookmarks.keys().next().value!);
  return lines;
}
