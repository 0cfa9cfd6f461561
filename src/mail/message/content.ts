import libmime from "libmime";
import type { Attachment } from "../record.js";
import { decodeText } from "./charset.js";
import { firstValue, type Header, parameters } from "./headers.js";
import { htmlToText } from "./html.js";
import { decodeTransfer } from "./transfer.js";

export interface Content {
  readonly body: string;
  readonly attachments: Attachment[];
}

let mime: typeof import("./mime.js") | undefined;

/** Most mail is one text part. That is decoded here, several times faster than mailparser's streams can. */
export async function contentOf(headers: readonly Header[], bytes: Buffer, maxDepth: number): Promise<Content> {
  const { value: type, params } = parameters(headers, "content-type");
  const disposition = parameters(headers, "content-disposition").value;
  const isText = type === "text/plain" || type === "text/html" || !type.includes("/");
  if (!isText || (disposition !== "" && disposition !== "inline")) {
    const content = await (mime ??= await import("./mime.js")).parseMime(headers, bytes, maxDepth);
    // A multipart whose boundary never comes has no parts, and its text must not be lost.
    const isEmpty = content.body === "" && content.attachments.length === 0;
    if (!isEmpty || (params.boundary && bytes.includes(`--${params.boundary}`))) return content;
  }
  const encoding = /[\w-]+/.exec(firstValue(headers, "content-transfer-encoding") ?? "")?.[0].toLowerCase() ?? "";
  const text = decodeText(decodeTransfer(bytes, encoding), params.charset).replaceAll("\r\n", "\n");
  if (type === "text/html") return { body: htmlToText(text), attachments: [] };
  const isFlowed = params.format?.toLowerCase() === "flowed";
  return { body: isFlowed ? libmime.decodeFlowed(text, params.delsp?.toLowerCase() === "yes") : text, attachments: [] };
}
