import type { TextFile } from "../text-file.js";
import type { JsonFormat } from "./options.js";

/** `objects` is one or more objects that each span lines, as a pretty-printer writes them. */
export type JsonLayout = "lines" | "array" | "objects";

/** A part that holds the one pair `["a",1]` looks just like an array of two records. Its name tells them apart. */
const NAMED_AS_LINES = /([\\/]part-\d+|\.jsonl|\.ndjson)(\.(gz|bz2|xz|zst))?$/i;

/** Judges by the start of a file's text. `undefined` means that it takes more text; an answer never changes with more. */
export function layoutOf(path: string, head: string, format: JsonFormat): JsonLayout | undefined {
  if (format.layout) return format.layout;
  const text = head.trimStart();
  if (/^[[{]?\s*$/.test(text)) return undefined;
  if (/^\{[ \t]*[\r\n]\s*["}]/.test(text)) return "objects";
  if (!/^\[\s*[-\d"[\]{tfn]/.test(text)) return "lines";
  const lineEnd = text.search(/[\r\n]/);
  if (NAMED_AS_LINES.test(path) && !/^\[[ \t]*[\r\n]/.test(text)) return "lines";
  if (lineEnd < 0) return undefined;
  if (!text.slice(0, lineEnd).trimEnd().endsWith("]")) return "array";
  const next = /\S/.exec(text.slice(lineEnd))?.[0];
  if (next === undefined) return undefined;
  return ",]}".includes(next) ? "array" : "lines";
}

export async function readLayout(file: TextFile, format: JsonFormat): Promise<JsonLayout> {
  const { path, end } = file.range;
  if (format.layout) return format.layout;
  let head = "";
  for await (const { pieces } of file.text(0, end)) {
    if (pieces.length === 0) continue;
    head = (head + pieces.join("")).trimStart();
    const layout = layoutOf(path, head, format);
    if (layout) return layout;
    // A first line this long can only be good as an array.
    if (Buffer.byteLength(head) > format.maxRecordBytes && !/[\r\n]/.test(head)) break;
  }
  return head.startsWith("[") ? "array" : "lines";
}
