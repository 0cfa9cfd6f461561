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
  raw?: Buffer | undefined;
}

export interface HeaderBlock {
  readonly headers: readonly Header[];
  readonly bodyStart: number;
}

export const MAX_HEADER_BYTES = MIB;
const BLANK_LINE = Buffer.from("\n\n");
const CRLF_BLANK_LINE = Buffer.from("\n\r\n");
/** A URL, an ID or a parameter such as `boundary="a:b"` is not a header, although the standard allows such a name. */
const FIELD_NAME = /[\w-]+:(?!\/\/)|(?![<"]|https?:|(?:boundary|(?:file)?name)[*\d]*=)[!-9;-~]+[ \t]*:/y;
const EQUALS = 0x3d;
const QUOTE_MARK = 0x3e;
const BLANK_LINE_IN_FOLD = /\?=\r?\n\r?\n[ \t]=\?$/;
const NOT_ASCII = /[\x80-\xff]/;

/** The offset just past the first blank line, or the length if there is none. */
function endOfHeaders(bytes: Buffer): number {
  if (bytes[0] === LF || (bytes[0] === CR && bytes[1] === LF)) return bytes.indexOf(LF) + 1;
  const lf = bytes.indexOf(BLANK_LINE);
  const crLf = bytes.subarray(0, lf < 0 ? bytes.length : lf + 1).indexOf(CRLF_BLANK_LINE);
  if (crLf >= 0) return crLf + 3;
  return lf < 0 ? bytes.length : lf + 2;
}

/** Some programs end each encoded word with a line end of its own, which puts a blank line inside a folded header. */
function headOf(message: Buffer): Buffer {
  const bytes = message.length > MAX_HEADER_BYTES ? message.subarray(0, MAX_HEADER_BYTES) : message;
  let end = endOfHeaders(bytes);
  while (
    bytes[end + 1] === EQUALS &&
    BLANK_LINE_IN_FOLD.test(bytes.toString("latin1", Math.max(0, end - 6), end + 3))
  ) {
    end += endOfHeaders(bytes.subarray(end));
  }
  return bytes.subarray(0, end);
}

/** A damaged line is among the headers if a header follows it, or if it plainly ends one. Otherwise it starts the body. */
export function parseHeaders(bytes: Buffer, mayStartDamaged = false): HeaderBlock {
  const head = headOf(bytes);
  const text = head.toString("latin1");
  const headers: Header[] = [];
  let damagedStart: number | undefined;
  for (let start = 0, end; start < text.length; start = end) {
    end = text.indexOf("\n", start) + 1 || text.length;
    FIELD_NAME.lastIndex = start;
    if (FIELD_NAME.test(text)) {
      const name = trimAscii(text.slice(start, FIELD_NAME.lastIndex - 1));
      if (damagedStart !== undefined) addDamagedLines(headers, text.slice(damagedStart, start));
      damagedStart = undefined;
      headers.push({ name, key: name.toLowerCase(), value: lineOf(text, FIELD_NAME.lastIndex, end), raw: undefined });
    } else if (damagedStart === undefined) {
      const line = lineOf(text, start, end);
      const last = headers.at(-1);
      if (!last && line === "") return { headers, bodyStart: end };
      if (!last && !(mayStartDamaged && hasMailHeaders(text))) return { headers, bodyStart: 0 };
      if (last && (line === "" || line[0] === " " || line[0] === "\t")) last.value += line;
      else if (last && belongsToHeaders(last, line)) addDamagedLines(headers, line);
      else damagedStart = start;
    }
  }
  if (damagedStart === undefined && head.length === MAX_HEADER_BYTES) throw headersTooLong();
  let hasQuotedHeader = false;
  for (const header of headers) {
    header.value = trimAscii(header.value);
    hasQuotedHeader ||= header.name.charCodeAt(0) === QUOTE_MARK;
  }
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
