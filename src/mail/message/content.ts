// Nearly all mail is text, files and well-formed multiparts. That is taken apart here, with the same result as mailparser
// gives, but several times faster than its streams. It has the rest: attached messages, reports, broken multiparts.
import { CR, LF } from "../../formats/chunks.js";
import { MillraceError } from "../../support/errors.js";
import type { Attachment } from "../record.js";
import { decodeText } from "./charset.js";
import { decodeWords, firstValue, type Header, type Parameters, parameters, parseHead } from "./headers.js";
import { htmlToText } from "./html.js";
import { libmime } from "./libraries.js";
import { parseMime } from "./mime.js";
import { decodeTransfer } from "./transfer.js";

export interface Content {
  readonly body: string;
  readonly attachments: Attachment[];
}

/** As in mailparser. */
const MAX_PARTS = 1000;

export async function contentOf(headers: readonly Header[], bytes: Buffer, maxDepth: number): Promise<Content> {
  const parts = new Parts(maxDepth);
  if (parts.add(headers, bytes, 0, false)) return { body: parts.body(), attachments: parts.attachments };
  const content = await parseMime(headers, bytes, maxDepth);
  // A multipart whose boundary never comes has no parts, and its text must not be lost.
  const isEmpty = content.body === "" && content.attachments.length === 0;
  return isEmpty ? { ...content, body: textOf(headers, bytes, parameters(headers, "content-type")) } : content;
}

class Parts {
  readonly attachments: Attachment[] = [];
  private readonly texts: string[] = [];
  /** HTML that is one of several alternatives. It is converted only if there is no other text. */
  private readonly spareTexts: (() => string)[] = [];
  private count = 0;

  constructor(private readonly maxDepth: number) {}

  /** Returns false if it meets what is better left to mailparser. */
  add(headers: readonly Header[], bytes: Buffer, depth: number, isAlternative: boolean): boolean {
    if (++this.count > MAX_PARTS) throw new MillraceError(`it has more than ${MAX_PARTS} parts`);
    const type = parameters(headers, "content-type");
    if (type.value.startsWith("message/") || type.value === "multipart/digest") return false;
    if (type.value.startsWith("multipart/")) return this.addEach(type, bytes, depth + 1, isAlternative);

    const disposition = parameters(headers, "content-disposition");
    const name = decodeWords(disposition.params.filename ?? type.params.name ?? "");
    const isText = type.value === "text/plain" || type.value === "text/html" || !type.value.includes("/");
    if (!isText || (disposition.value !== "" && disposition.value !== "inline")) {
      const data = decodeTransfer(bytes, encodingOf(headers));
      this.attachments.push({ fileName: name, size: data.length, mimeType: mimeTypeOf(type.value, name), data });
    } else if (type.value === "text/html" && isAlternative) {
      this.spareTexts.push(() => textOf(headers, bytes, type));
    } else {
      this.texts.push(textOf(headers, bytes, type));
    }
    return true;
  }

  body(): string {
    const text = this.texts.filter(Boolean).join("\n");
    return this.spareTexts.length > 0 && text.trim() === ""
      ? this.spareTexts.map((convert) => convert()).join("\n")
      : text;
  }

  private addEach({ value, params }: Parameters, bytes: Buffer, depth: number, isAlternative: boolean): boolean {
    if (depth > this.maxDepth) {
      throw new MillraceError(`its parts are nested deeper than ${this.maxDepth}, which maxDepth sets`);
    }
    const parts = params.boundary ? splitParts(bytes, params.boundary) : [];
    const hasAlternatives = isAlternative || (value === "multipart/alternative" && parts.length > 1);
    for (const part of parts) {
      const { headers, bodyStart } = parseHead(part);
      if (!this.add(headers, part.subarray(bodyStart), depth, hasAlternatives)) return false;
    }
    return parts.length > 0;
  }
}

/** The line end before a delimiter belongs to the delimiter. A last part that is never closed runs to the end. */
function splitParts(bytes: Buffer, boundary: string): Buffer[] {
  const delimiter = Buffer.from(`--${boundary}`);
  const parts: Buffer[] = [];
  let start: number | undefined;
  for (let at = bytes.indexOf(delimiter); at >= 0; at = bytes.indexOf(delimiter, at + 1)) {
    if (at > 0 && bytes[at - 1] !== LF) continue;
    const lineEnd = bytes.indexOf(LF, at) + 1 || bytes.length;
    const rest = bytes.toString("latin1", at + delimiter.length, lineEnd).trimEnd();
    if (rest !== "" && rest !== "--") continue;
    if (start !== undefined) parts.push(bytes.subarray(start, at - (bytes[at - 2] === CR ? 2 : 1)));
    if (rest === "--" || parts.length > MAX_PARTS) return parts;
    start = lineEnd;
  }
  return start === undefined ? parts : [...parts, bytes.subarray(start)];
}

function encodingOf(headers: readonly Header[]): string {
  return /[\w-]+/.exec(firstValue(headers, "content-transfer-encoding") ?? "")?.[0].toLowerCase() ?? "";
}

function textOf(headers: readonly Header[], bytes: Buffer, { value, params }: Parameters): string {
  const text = decodeText(decodeTransfer(bytes, encodingOf(headers)), params.charset).replaceAll("\r\n", "\n");
  if (value === "text/html") return htmlToText(text);
  const isFlowed = params.format?.toLowerCase() === "flowed";
  return isFlowed ? libmime().decodeFlowed(text, params.delsp?.toLowerCase() === "yes") : text;
}

function mimeTypeOf(declared: string, fileName: string): string {
  const isVague = declared === "" || declared === "application/octet-stream";
  return isVague && fileName ? libmime().detectMimeType(fileName) : declared || "application/octet-stream";
}
