// Decodes one MIME part. A message without MIME structure is one part, so it is decoded by the same functions.
import { isAscii } from "node:buffer";
import { KIB } from "../../support/units.js";
import type { Attachment } from "../record.js";
import { type Clues, decodeCharset } from "./charset.js";
import { enrichedToText, richtextToText } from "./enriched.js";
import { firstValue, type Header } from "./headers.js";
import { htmlToText } from "./html.js";
import { libmime } from "./libraries.js";
import { rtfToText } from "./rtf.js";
import { contentTypeOf, type StructuredHeader, structuredHeader } from "./structured.js";
import { decodeTextTransfer, decodeTransfer } from "./transfer.js";
import { decodeWords } from "./words.js";

export interface Part {
  readonly headers: readonly Header[];
  readonly contentType: StructuredHeader;
  readonly disposition: StructuredHeader;
  /** Still in its transfer encoding. */
  readonly body: Buffer;
}

/** The types of formatted text, each with its conversion to plain text. */
export const MARKUP_TYPES: ReadonlyMap<string, (text: string) => string> = new Map([
  ["text/html", htmlToText],
  ["application/xhtml+xml", htmlToText],
  ["text/enriched", enrichedToText],
  ["text/richtext", richtextToText],
  ["text/rtf", rtfToText],
]);

const META_CHARSET = /<(?:meta\b[^<>]*?charset|\?xml\b[^<>]*?encoding)\s*=[\s"']*([\w.:-]+)/i;
const META_SEARCH_BYTES = 16 * KIB;

export function partOf(headers: readonly Header[], body: Buffer): Part {
  const disposition = structuredHeader(headers, "content-disposition");
  return { headers, contentType: contentTypeOf(headers), disposition, body };
}

export const isMultipart = ({ contentType }: Part): boolean => contentType.value.startsWith("multipart/");

export const isBlank = ({ body }: Part): boolean => body.every((byte) => byte <= 0x20);

/** Its file name, with encoded words not yet decoded, or `""`. */
export const nameOf = ({ disposition, contentType }: Part): string =>
  disposition.params.filename ||
  contentType.params.name ||
  disposition.params.name ||
  contentType.params.filename ||
  "";

/** The result may share memory with the part's body. */
export const bytesOf = ({ headers, body }: Part): Buffer =>
  decodeTransfer(body, firstValue(headers, "content-transfer-encoding"));

/** The charset that a page of HTML gives for itself, or `""`. */
export const metaLabelOf = (html: Buffer): string =>
  META_CHARSET.exec(html.toString("latin1", 0, META_SEARCH_BYTES))?.[1] ?? "";

/** Undoes the transfer encoding, the charset and `format=flowed`, and converts markup. Lines end with LF. */
export function decodeText(part: Part, clues: Clues): string {
  const { value, params } = part.contentType;
  const bytes = decodeTextTransfer(part.body, firstValue(part.headers, "content-transfer-encoding"));
  const convert = MARKUP_TYPES.get(value);
  const innerLabel = convert === htmlToText && !isAscii(bytes) ? metaLabelOf(bytes) : "";
  const text = decodeCharset(bytes, params.charset, clues, innerLabel).replaceAll("\r\n", "\n");
  if (convert) return convert(text);
  const isFlowed = params.format?.toLowerCase() === "flowed";
  return isFlowed ? libmime().decodeFlowed(text, params.delsp?.toLowerCase() === "yes") : text;
}

export function decodeAttachment(part: Part, clues: Clues): Attachment {
  const data = bytesOf(part);
  const fileName = decodeWords(nameOf(part), clues);
  return { fileName, size: data.length, mimeType: mimeTypeOf(part.contentType.value, fileName), data };
}

function mimeTypeOf(declared: string, fileName: string): string {
  const isGeneric = !declared.includes("/") || declared === "application/octet-stream";
  return isGeneric && fileName ? libmime().detectMimeType(fileName) : declared || "application/octet-stream";
}
