import type { ParsedMail } from "mailparser";
import { MillraceError } from "../../support/errors.js";
import type { Content } from "./content.js";
import type { Header } from "./headers.js";
import { htmlToText } from "./html.js";
import { mailparser } from "./libraries.js";

const OPTIONS = {
  skipTextToHtml: true,
  skipTextLinks: true,
  skipImageLinks: true,
  keepCidLinks: true,
  checksumAlgo: false,
} as const;

const UTF8_LABEL = /(charset\s*=\s*"?)(?:(?:us-)?ascii|utf-?8)/gi;
const BOUNDARY = /\bboundary\s*=\s*(?:"([^"\r\n]+)"|([^\s;"]+))|^--(.+)/gim;

/** The text and the attachments of a message with parts. mailparser is spared the headers that do not describe them. */
export async function parseMime(headers: readonly Header[], body: Buffer, maxDepth: number): Promise<Content> {
  const lines = headers.filter(({ key }) => key.startsWith("content-")).map(({ name, value }) => `${name}: ${value}\n`);
  const message = Buffer.concat([Buffer.from(`${lines.join("")}\n`), body]);
  checkDepth(message, maxDepth);
  const mail = await mailparser().simpleParser(message, OPTIONS);
  const text = textOf(mail);
  return {
    body: text.includes("\uFFFD") && !/[\x80-\ufffc]/.test(text) ? await textAsWindows1252(message, text) : text,
    attachments: mail.attachments.map(({ filename = "", contentType, content }) => ({
      fileName: filename,
      size: content.length,
      mimeType: contentType || "application/octet-stream",
      data: content,
    })),
  };
}

function textOf({ text = "", html, textConversionError }: ParsedMail): string {
  if (!html) return text;
  if (text.trim() === "") return htmlToText(html);
  return textConversionError ? `${text}\n${htmlToText(html)}` : text;
}

/** mailparser reads a part with no label, or one that claims to be ASCII, as UTF-8, whatever its bytes say. */
async function textAsWindows1252(message: Buffer, asUtf8: string): Promise<string> {
  const relabelled = Buffer.from(message.toString("latin1").replace(UTF8_LABEL, "$1windows-1252"), "latin1");
  const text = textOf(await mailparser().simpleParser(relabelled, { ...OPTIONS, defaultTextCharset: "windows-1252" }));
  return text.split("\uFFFD").length < asUtf8.split("\uFFFD").length ? text : asUtf8;
}

function checkDepth(message: Buffer, maxDepth: number): void {
  // Each level needs a delimiter line of its own, so few messages have to be looked at.
  let delimiters = 0;
  for (let at = message.indexOf("\n--"); at >= 0 && delimiters <= maxDepth; at = message.indexOf("\n--", at + 1)) {
    delimiters++;
  }
  if (delimiters <= maxDepth) return;

  const open: string[] = [];
  let declared: string | undefined;
  for (const [, quoted, bare, line] of message.toString("latin1").matchAll(BOUNDARY)) {
    const delimiter = line?.trimEnd();
    if (delimiter === undefined) declared = quoted ?? bare;
    else if (open.includes(delimiter)) open.length = open.indexOf(delimiter) + 1;
    else if (delimiter === declared && open.push(delimiter) > maxDepth) {
      throw new MillraceError(`its parts are nested deeper than ${maxDepth}, which maxDepth sets`);
    }
  }
}
