// Decodes one MIME part. A message without MIME structure is one part, so it is decoded by the same functions.
import type { Attachment } from "../record.js";
import { decodeCharset } from "./charset.js";
import { decodeWords, firstValue, type Header, type StructuredHeader, structuredHeader } from "./headers.js";
import { htmlToText } from "./html.js";
import { libbase64, libmime, libqp } from "./libraries.js";

export interface Part {
  readonly headers: readonly Header[];
  readonly contentType: StructuredHeader;
  /** Still in its transfer encoding. */
  readonly body: Buffer;
}

const TEXT_TYPES = new Set(["text/plain", "text/html", "message/delivery-status"]);

export function partOf(headers: readonly Header[], body: Buffer): Part {
  return { headers, contentType: structuredHeader(headers, "content-type"), body };
}

export const isMultipart = ({ contentType }: Part): boolean => contentType.value.startsWith("multipart/");

/** A part with a missing or malformed type is text, as RFC 2045 says. So is a multipart that could not be split. */
export function isInlineText(part: Part): boolean {
  const { headers, contentType } = part;
  if (isMultipart(part)) return true;
  if (contentType.value.includes("/") && !TEXT_TYPES.has(contentType.value)) return false;
  const disposition = structuredHeader(headers, "content-disposition").value;
  return disposition === "" || disposition === "inline";
}

/** Undoes the transfer encoding, the charset and `format=flowed`, and converts HTML. Lines end with LF. */
export function decodeText(part: Part): string {
  const { value, params } = part.contentType;
  const text = decodeCharset(decodeTransfer(part), params.charset).replaceAll("\r\n", "\n");
  if (value === "text/html") return htmlToText(text);
  const isFlowed = params.format?.toLowerCase() === "flowed";
  return isFlowed ? libmime().decodeFlowed(text, params.delsp?.toLowerCase() === "yes") : text;
}

export function decodeAttachment(part: Part): Attachment {
  const { value, params } = part.contentType;
  const disposition = structuredHeader(part.headers, "content-disposition");
  const fileName = decodeWords(disposition.params.filename ?? params.name ?? "");
  const data = decodeTransfer(part);
  return { fileName, size: data.length, mimeType: mimeTypeOf(value, fileName), data };
}

/** The result may share memory with the part's body. */
function decodeTransfer({ headers, body }: Part): Buffer {
  const encoding = /[\w-]+/.exec(firstValue(headers, "content-transfer-encoding") ?? "")?.[0].toLowerCase();
  if (encoding === "quoted-printable") return libqp().decode(body);
  return encoding === "base64" ? libbase64().decode(body.toString("latin1")) : body;
}

function mimeTypeOf(declared: string, fileName: string): string {
  const isGeneric = declared === "" || declared === "application/octet-stream";
  return isGeneric && fileName ? libmime().detectMimeType(fileName) : declared || "application/octet-stream";
}
