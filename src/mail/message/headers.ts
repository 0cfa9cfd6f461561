import { isAscii, isUtf8 } from "node:buffer";
import { CR, LF } from "../../formats/chunks.js";
import { MillraceError } from "../../support/errors.js";
import { formatSize, MIB } from "../../support/units.js";
import { type Clues, decodeCharset } from "./charset.js";
import { addDamagedLines, belongsToHeaders, hasMailHeaders, unquoteHeaders } from "./damaged-headers.js";
import { mayHaveEscapes } from "./escapes.js";

export interface Header {
  /** As it is spelt in the message. */
  readonly name: string;
  /** In lower case. */
  readonly key: string;
  /** Unfolded. Encoded words are not yet decoded. */
  value: string;
  /** The bytes of a value that is not UTF-8. The value is a guess until `applyClues` is called. */
  raw?: Buffer;
}

export interface HeaderBlock {
  readonly headers: readonly Header[];
  readonly bodyStart: number;
}

export const MAX_HEADER_BYTES = MIB;
const BLANK_LINE = Buffer.from("\n\n");
const CRLF_BLANK_LINE = Buffer.from("\n\r\n");
/** Narrower than the standard, so that a URL or a parameter such as `boundary="a:b"` is not taken for a header. */
const FIELD_NAME = /[!#-9;>?A-~]+[ \t]*:(?!\/\/)/y;
const NOT_ASCII = /[\x80-\xff]/;

/** The offset just past the first blank line, or the length if there is none. */
function endOfHeaders(bytes: Buffer): number {
  if (bytes[0] === LF || (bytes[0] === CR && bytes[1] === LF)) return bytes.indexOf(LF) + 1;
  const lf = bytes.indexOf(BLANK_LINE);
  const crLf = bytes.subarray(0, lf < 0 ? bytes.length : lf + 1).indexOf(CRLF_BLANK_LINE);
  if (crLf >= 0) return crLf + 3;
  return lf < 0 ? bytes.length : lf + 2;
}

/** A damaged line is among the headers if a header follows it, or if it plainly ends one. Otherwise it starts the body. */
export function parseHeaders(bytes: Buffer, { mayStartDamaged = false } = {}): HeaderBlock {
  const head = bytes.subarray(0, endOfHeaders(bytes.subarray(0, MAX_HEADER_BYTES)));
  const text = head.toString("latin1");
  const headers: Header[] = [];
  let damaged: string[] = [];
  let damagedStart: number | undefined;
  let hasQuotedHeader = false;
  for (let start = 0, end; start < text.length; start = end) {
    end = text.indexOf("\n", start) + 1 || text.length;
    FIELD_NAME.lastIndex = start;
    const last = headers.at(-1);
    if (FIELD_NAME.test(text)) {
      const name = trimAscii(text.slice(start, FIELD_NAME.lastIndex - 1));
      if (damagedStart !== undefined) {
        addDamagedLines(headers, damaged);
        [damaged, damagedStart, hasQuotedHeader] = [[], undefined, true];
      }
      hasQuotedHeader ||= name[0] === ">";
      headers.push({ name, key: name.toLowerCase(), value: lineOf(text, FIELD_NAME.lastIndex, end) });
      continue;
    }
    const line = lineOf(text, start, end);
    if (damagedStart !== undefined) {
      if (line !== "") damaged.push(line);
    } else if (!last) {
      if (line === "") return { headers, bodyStart: end };
      if (!mayStartDamaged || !hasMailHeaders(text)) return { headers, bodyStart: 0 };
      [damaged, damagedStart] = [[line], start];
    } else if (line === "" || line[0] === " " || line[0] === "\t") {
      last.value += line;
    } else if (belongsToHeaders(last, line)) {
      addDamagedLines(headers, [line]);
    } else {
      [damaged, damagedStart] = [[line], start];
    }
  }
  if (damagedStart === undefined && head.length === MAX_HEADER_BYTES) throw headersTooLong();
  for (const header of headers) header.value = trimAscii(header.value);
  if (hasQuotedHeader) unquoteHeaders(headers);
  if (!isAscii(head) || mayHaveEscapes(text)) decodeRawBytes(headers);
  return { headers, bodyStart: damagedStart ?? head.length };
}

export function headersTooLong(): MillraceError {
  return new MillraceError(`its headers are longer than ${formatSize(MAX_HEADER_BYTES)}`);
}

function lineOf(text: string, start: number, end: number): string {
  if (end > start && text.charCodeAt(end - 1) === LF) end--;
  if (end > start && text.charCodeAt(end - 1) === CR) end--;
  return text.slice(start, end);
}

/** `trim` would also remove 0xA0, which may be a byte of a multi-byte character that is not yet decoded. */
function trimAscii(text: string): string {
  let [start, end] = [0, text.length];
  while (start < end && isPadding(text.charCodeAt(start))) start++;
  while (end > start && isPadding(text.charCodeAt(end - 1))) end--;
  return text.slice(start, end);
}

/** ESC and SO begin text in ISO-2022. */
const isPadding = (code: number): boolean => code <= 0x20 && code !== 0x1b && code !== 0x0e;

function decodeRawBytes(headers: readonly Header[]): void {
  for (const header of headers) {
    if (!NOT_ASCII.test(header.value) && !mayHaveEscapes(header.value)) continue;
    const bytes = Buffer.from(header.value, "latin1");
    header.value = decodeCharset(bytes);
    if (!isUtf8(bytes)) header.raw = bytes;
  }
}

/** Headers that are not UTF-8 are in a charset that the message names elsewhere, usually that of its body. */
export function applyClues(headers: readonly Header[], clues: Clues): void {
  for (const header of headers) if (header.raw) header.value = decodeCharset(header.raw, "", clues);
}

export function firstValue(headers: readonly Header[], key: string): string | undefined {
  return headers.find((header) => header.key === key)?.value;
}
