// Chooses a message's body and attachments from its MIME parts.
import type { Attachment } from "../record.js";
import { parseMailDate } from "./date.js";
import { decodeWords, type Header } from "./headers.js";
import { mailparserAddresses } from "./libraries.js";
import { hasMimeStructure, type MimePart, splitMime } from "./mime.js";
import { decodeAttachment, decodeText, isInlineText, type Part, partOf } from "./part.js";

export interface Content {
  readonly body: string;
  readonly attachments: Attachment[];
}

export function parseContent(headers: readonly Header[], bytes: Buffer, maxDepth: number): Content {
  const message = partOf(headers, bytes);
  return hasMimeStructure(message) ? contentOfParts(splitMime(message, maxDepth)) : contentOfOnePart(message);
}

export function contentOfOnePart(part: Part): Content {
  return isInlineText(part)
    ? { body: decodeText(part), attachments: [] }
    : { body: "", attachments: [decodeAttachment(part)] };
}

export function contentOfParts(parts: readonly MimePart[]): Content {
  const textParts: MimePart[] = [];
  const attachments: Attachment[] = [];
  for (const part of parts) {
    if (part.isContainer) continue;
    if (isInlineText(part)) textParts.push(part);
    else attachments.push(decodeAttachment(part));
  }
  const texts = chooseTexts(textParts);
  const sections = parts.flatMap((part) => [
    part.isEmbeddedMessage ? headerSummary(part.headers) : undefined,
    texts.get(part),
  ]);
  return { body: sections.filter((text) => text !== undefined).join("\n"), attachments };
}

/** HTML that is one of several alternatives is converted only if the message has no other text. */
function chooseTexts(parts: readonly MimePart[]): Map<MimePart, string> {
  const withText = (part: MimePart): [MimePart, string] => [part, decodeText(part)];
  const fallbacks = parts.filter((part) => part.isAlternative && part.contentType.value === "text/html");
  const texts = parts.filter((part) => !fallbacks.includes(part)).map(withText);
  const usesFallbacks = fallbacks.length > 0 && texts.every(([, text]) => text.trim() === "");
  return new Map(usesFallbacks ? fallbacks.map(withText) : texts.filter(([, text]) => text !== ""));
}

/** The lines that introduce a message that is forwarded inline, in mailparser's layout. */
function headerSummary(headers: readonly Header[]): string {
  const lines = ["From", "Subject", "Date", "To", "Cc", "Bcc"].flatMap((name) => {
    const values = headers.filter(({ key, value }) => key === name.toLowerCase() && value).map(({ value }) => value);
    return values.length > 0 ? `${name}: ${formatHeader(name, values)}` : [];
  });
  return `\n${lines.join("\n")}\n`;
}

/** A date that cannot be parsed is shown as it was written. */
function formatHeader(name: string, values: string[]): string {
  if (name === "Subject") return decodeWords(values[0].replaceAll("\t", " "));
  if (name !== "Date") return mailparserAddresses().parseAddressHeader(values).text;
  const timeMs = parseMailDate(values[0]);
  return timeMs === undefined ? values[0] : new Date(timeMs).toUTCString();
}
