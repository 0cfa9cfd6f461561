import { isAscii } from "node:buffer";
import libmime from "libmime";
import addressparser from "nodemailer/lib/addressparser";
import { MillraceError } from "../../support/errors.js";
import { formatSize, MIB } from "../../support/units.js";
import { decodeText, decodeUnlabelled } from "./charset.js";

export interface Header {
  /** As it is spelt in the message. */
  readonly name: string;
  /** In lower case. */
  readonly key: string;
  /** On one line. Encoded words are still encoded. */
  value: string;
}

export interface Head {
  readonly headers: readonly Header[];
  readonly bodyStart: number;
}

const MAX_HEAD_BYTES = MIB;
const FIELD_NAME = /([!-9;-~]+)[ \t]*:/y;
const NOT_ASCII = /[\x80-\xff]/;
const ONE_ADDRESS = /^(?:(?:"[^"\\]*" *|[\w .'-]*)<([\w.+=-]+@[\w.-]+)>|([\w.+=-]+@[\w.-]+))$/;

/** Just past the first blank line, or the end of the bytes. */
function endOfHead(bytes: Buffer): number {
  const lf = bytes.indexOf("\n\n");
  const crLf = bytes.subarray(0, lf < 0 ? bytes.length : lf + 1).indexOf("\n\r\n");
  if (crLf >= 0) return crLf + 3;
  return lf < 0 ? bytes.length : lf + 2;
}

/** A line that is not a header goes on from the one before, unless no header follows it: then it starts the body. */
export function parseHead(bytes: Buffer): Head {
  const head = bytes.subarray(0, endOfHead(bytes.subarray(0, MAX_HEAD_BYTES)));
  const text = head.toString("latin1");
  const headers: Header[] = [];
  let strayStart: number | undefined;
  for (let start = 0, end; start < text.length; start = end) {
    end = text.indexOf("\n", start) + 1 || text.length;
    FIELD_NAME.lastIndex = start;
    const name = FIELD_NAME.exec(text)?.[1];
    const last = headers.at(-1);
    if (name) {
      if (strayStart !== undefined) last!.value += ` ${text.slice(strayStart, start).replace(/\r?\n/g, " ").trim()}`;
      strayStart = undefined;
      headers.push({ name, key: name.toLowerCase(), value: lineOf(text, FIELD_NAME.lastIndex, end) });
    } else if (!last) {
      return { headers, bodyStart: 0 };
    } else if (strayStart === undefined) {
      const line = lineOf(text, start, end);
      if (line === "" || line[0] === " " || line[0] === "\t") last.value += line;
      else strayStart = start;
    }
  }
  if (strayStart === undefined && head.length === MAX_HEAD_BYTES) {
    throw new MillraceError(`its headers are longer than ${formatSize(MAX_HEAD_BYTES)}`);
  }
  for (const header of headers) header.value = trimAscii(header.value);
  if (!isAscii(head)) decodeRawBytes(headers);
  return { headers, bodyStart: strayStart ?? head.length };
}

function lineOf(text: string, start: number, end: number): string {
  if (text[end - 1] === "\n") end--;
  if (text[end - 1] === "\r") end--;
  return text.slice(start, end);
}

/** `trim` would also take 0xA0, which may be half of a character that is not decoded yet. */
function trimAscii(text: string): string {
  let [start, end] = [0, text.length];
  while (text.charCodeAt(start) <= 0x20) start++;
  while (text.charCodeAt(end - 1) <= 0x20) end--;
  return text.slice(start, end);
}

/** Headers that are not ASCII are in UTF-8, or in older mail in the character set of the body. */
function decodeRawBytes(headers: readonly Header[]): void {
  const { charset } = parameters(headers, "content-type").params;
  for (const header of headers) {
    if (!NOT_ASCII.test(header.value)) continue;
    const bytes = Buffer.from(header.value, "latin1");
    const utf8 = bytes.toString();
    if (!utf8.includes("\uFFFD")) header.value = utf8;
    else header.value = /^utf/i.test(charset ?? "") ? decodeUnlabelled(bytes) : decodeText(bytes, charset);
  }
}

export function firstValue(headers: readonly Header[], key: string): string | undefined {
  return headers.find((header) => header.key === key)?.value;
}

/** A header such as `text/plain; charset=utf-8`, taken apart. `value` is in lower case. */
export function parameters(
  headers: readonly Header[],
  key: string,
): { value: string; params: Record<string, string | undefined> } {
  const text = firstValue(headers, key);
  if (!text) return { value: "", params: {} };
  const { value, params } = libmime.parseHeaderValue(text, { stripComments: true });
  return { value: (value || "").toLowerCase(), params };
}

export function decodeWords(text: string): string {
  return text.includes("=?") ? libmime.decodeWords(text) : text;
}

/** The bare addresses in every header with this key, in lower case. A group gives its members. */
export function addressesOf(headers: readonly Header[], key: string): string[] {
  return headers.flatMap((header) =>
    header.key === key ? parseAddresses(header.value).map((address) => address.toLowerCase()) : [],
  );
}

function parseAddresses(text: string): string[] {
  const simple = ONE_ADDRESS.exec(text);
  if (simple) return [simple[1] ?? simple[2]];
  // Some programs encode the whole header, addresses and all.
  const list = text.includes("@") ? text : decodeWords(text);
  return addressparser(list, { flatten: true }).flatMap(({ address, name }) => {
    // A local user, such as root, has no domain.
    return address || (/^[\w.-]+$/.test(name) ? name : []);
  });
}
