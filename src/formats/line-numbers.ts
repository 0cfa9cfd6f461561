import { countLineEnds } from "./parser.js";
import type { TextFile } from "./text-file.js";

const MAX_BOOKMARKS = 256;
const WITNESS_BYTES = 256;

/** How many lines lie before a position. The bytes just before it show that the file has not been rewritten since. */
interface Bookmark {
  readonly position: number;
  readonly lines: number;
  readonly witness: string;
}

/** A stream comes back to a growing file in every batch. These spare it counting from the top each time. */
const bookmarks = new Map<string, Bookmark>();

const witnessAt = (file: TextFile, position: number): string =>
  file.raw.read(Math.max(0, position - WITNESS_BYTES), position).toString("latin1");

/** Called only once a record is bad, so that good input never pays for it. */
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
