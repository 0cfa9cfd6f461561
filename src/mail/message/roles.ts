// Decides which parts of a message are its text, and which are attachments.
import { libmime } from "./libraries.js";
import type { MimePart } from "./mime.js";
import { bytesOf, isBlank, isMultipart, MARKUP_TYPES, nameOf, type Part } from "./part.js";

export interface Roles {
  readonly texts: readonly MimePart[];
  /** This includes the messages that are forwarded inline. A message's leading or only text may be in both lists. */
  readonly files: readonly MimePart[];
}

const PROSE_TYPES = new Set(["text/plain", "text/html", "text/enriched", "text/richtext", "message/delivery-status"]);
const CONTROL_CODE = /[^\P{Cc}\s\x80-\x9f]/u;

export function rolesOf(parts: readonly MimePart[]): Roles {
  const leaves = parts.filter(({ isContainer }) => !isContainer);
  const texts = leaves.filter(isProse);
  const files = leaves.filter((part) => !isProse(part));
  const leading = namedLeadingText(leaves);
  if (!texts.every(isBlank)) return { texts: leading ? [leading, ...texts] : texts, files };
  const candidates = files.filter((part) => !isBlank(part) && mayBeOnlyText(part, leaves.length === 1));
  const text =
    candidates.find((part) => !isAlsoFile(part)) ??
    leading ??
    candidates.find(({ contentType }) => PROSE_TYPES.has(contentType.value)) ??
    candidates.at(0);
  if (!text) return { texts, files };
  return {
    texts: leading && leading !== text ? [leading, text] : [text],
    files: isAlsoFile(text) ? files : files.filter((part) => part !== text),
  };
}

/** The first text, if it has a name. Some programs give the body one, and a mailing list then adds its footer. */
function namedLeadingText(leaves: readonly MimePart[]): MimePart | undefined {
  const isText = (part: Part): boolean => {
    if (isProse(part)) return true;
    const type = part.contentType.value;
    return (
      (nameOf(part) === "" ? !isAlsoFile(part) : type === "" || PROSE_TYPES.has(type)) && mayBeOnlyText(part, false)
    );
  };
  const first = leaves.find((part) => isText(part) && !isBlank(part));
  return first && !isProse(first) && nameOf(first) !== "" ? first : undefined;
}

/** A part with a missing or malformed type is text, as RFC 2045 says. So is a multipart that could not be split. */
export function isProse(part: Part): boolean {
  const { value } = part.contentType;
  if (isMultipart(part)) return true;
  if (value.includes("/") && !PROSE_TYPES.has(value)) return false;
  return (part.disposition.value === "" || part.disposition.value === "inline") && nameOf(part) === "";
}

export function isForwardedInline(part: Part): boolean {
  return part.contentType.value === "message/rfc822" && part.disposition.value === "inline" && nameOf(part) === "";
}

/** A named file that is marked as an attachment never is, or a message's text would depend on what is attached. */
function mayBeOnlyText(part: Part, isOnlyPart: boolean): boolean {
  const [type, name] = [part.contentType.value, nameOf(part)];
  if (name !== "" && part.disposition.value === "attachment") return false;
  if (type.startsWith("text/") || MARKUP_TYPES.has(type)) return true;
  if (type === "") return /^text\/|octet-stream/.test(libmime().detectMimeType(name)) && holdsText(part);
  const isUnknownType = !/^(?:message|image|audio|video)\//.test(type) && libmime().detectExtension(type) === "bin";
  return isOnlyPart && name === "" && isUnknownType && holdsText(part);
}

const holdsText = (part: Part): boolean => !CONTROL_CODE.test(bytesOf(part).toString("latin1").replaceAll("\x1b", ""));

/** Programs look for such a part among the attachments: one with a name, or with a known type such as text/calendar. */
function isAlsoFile(part: Part): boolean {
  const type = part.contentType.value;
  if (nameOf(part) !== "" || part.disposition.value === "attachment" || type === "application/octet-stream")
    return true;
  return !PROSE_TYPES.has(type) && !["bin", "txt"].includes(libmime().detectExtension(type));
}
