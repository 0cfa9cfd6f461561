import { isAscii } from "node:buffer";
import { CR, LF } from "../../formats/chunks.js";
import { MillraceError } from "../../support/errors.js";
import { formatSize, MIB } from "../../support/units.js";
import { decodeCharset, decodeUnlabelled } from "./charset.js";
import { libmime } from "./libraries.js";

export interface Header {
  /** As it is spelt in the message. */
  readonly name: string;
  /** In lower case. */
  readonly key: string;
  /** Unfolded. Encoded words are not yet decoded. */
  value: string;
}

export interface HeaderBlock {
  readonly headers: readonly Header[];
  readonly bodyStart: number;
}

export const MAX_HEADER_BYTES = MIB;
const BLANK_LINE = Buffer.from("\n\n");
const CRLF_BLANK_LINE = Buffer.from("\n\r\n");
const FIELD_NAME = /[!-9;-~]+[ \t]*:/y;
const NOT_ASCII = /[\x80-\xff]/;
const TYPE_AND_CHARSET = /^([\w/.+-]*)(?:;\s*charset=(?:([\w-]+)|"([\w-]+)"))?$/i;

/** The offset just past the first blank line, or the length if there is none. */
function endOfHeaders(bytes: Buffer): number {
  if (bytes[0] === LF || (bytes[0] === CR && bytes[1] === LF)) return bytes.indexOf(LF) + 1;
  const lf = bytes.indexOf(BLANK_LINE);
  const crLf = bytes.subarray(0, lf < 0 ? bytes.length : lf + 1).indexOf(CRLF_BLANK_LINE);
  if (crLf >= 0) return crLf + 3;
  return lf < 0 ? bytes.length : lf + 2;
}

/** A malformed line continues the previous header if another header follows it. Otherwise it starts the body. */
export function parseHeaders(bytes: Buffer): HeaderBlock {
  const head = bytes.subarray(0, endOfHeaders(bytes.subarray(0, MAX_HEADER_BYTES)));
  const text = head.toString("latin1");
  const headers: Header[] = [];
  let malformedStart: number | undefined;
  for (let start = 0, end; start < text.length; start = end) {
    end = text.indexOf("\n", start) + 1 || text.length;
    FIELD_NAME.lastIndex = start;
    const last = headers.at(-1);
    if (FIELD_NAME.test(text)) {
      const name = trimAscii(text.slice(start, FIELD_NAME.lastIndex - 1));
      if (malformedStart !== undefined)
        last!.value += ` ${text.slice(malformedStart, start).replace(/\r?\n/g, " ").trim()}`;
      malformedStart = undefined;
      headers.push({ name, key: name.toLowerCase(), value: lineOf(text, FIELD_NAME.lastIndex, end) });
    } else if (!last) {
      return { headers, bodyStart: lineOf(text, start, end) === "" ? end : 0 };
    } else if (malformedStart === undefined) {
      const line = lineOf(text, start, end);
      if (line === "" || line[0] === " " || line[0] === "\t") last.value += line;
      else malformedStart = start;
    }
  }
  if (malformedStart === undefined && head.length === MAX_HEADER_BYTES) throw headersTooLong();
  for (const header of headers) header.value = trimAscii(header.value);
  if (!isAscii(head)) decodeRawBytes(headers);
  return { headers, bodyStart: malformedStart ?? head.length };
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
  while (start < end && text.charCodeAt(start) <= 0x20) start++;
  while (end > start && text.charCodeAt(end - 1) <= 0x20) end--;
  return text.slice(start, end);
}

/** Headers that are not ASCII are in UTF-8, or in older mail in the character set of the body. */
function decodeRawBytes(headers: readonly Header[]): void {
  const { charset } = structuredHeader(headers, "content-type").params;
  for (const header of headers) {
    if (!NOT_ASCII.test(header.value)) continue;
    const bytes = Buffer.from(header.value, "latin1");
    const utf8 = bytes.toString();
    if (!utf8.includes("\uFFFD")) header.value = utf8;
    else header.value = /^utf/i.test(charset ?? "") ? decodeUnlabelled(bytes) : decodeCharset(bytes, charset);
  }
}

export function firstValue(headers: readonly Header[], key: string): string | undefined {
  return headers.find((header) => header.key === key)?.value;
}

/** A parsed header such as `text/plain; charset=utf-8`. */
export interface StructuredHeader {
  /** In lower case. */
  readonly value: string;
  readonly params: Readonly<Record<string, string | undefined>>;
}

export function structuredHeader(headers: readonly Header[], key: string): StructuredHeader {
  const text = firstValue(headers, key) ?? "";
  const simple = TYPE_AND_CHARSET.exec(text);
  if (simple) return { value: simple[1].toLowerCase(), params: { charset: simple[2] ?? simple[3] } };
  const { value, params } = libmime().parseHeaderValue(text, { stripComments: true });
  return { value: (value || "").toLowerCase(), params };
}

export function decodeWords(text: string): string {
  return text.includes("=?") ? libmime().decodeWords(text) : text;
}
