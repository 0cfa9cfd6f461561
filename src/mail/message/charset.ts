import { isAscii, isUtf8 } from "node:buffer";
import { checkEncoding, decodeWindows1252, streamDecoder } from "../../formats/encoding.js";
import { libmime } from "./libraries.js";

/** Mail programs put these on text of any kind, so they say no more than no label does. */
const WEAK_LABEL = /^(?:(?:us-?)?ascii|iso-?8859-1|latin-?1|windows-1252)?$/i;

/** Each line is UTF-8 if it is valid, which other text is only by rare chance, and otherwise windows-1252. */
export function decodeUnlabelled(bytes: Buffer): string {
  if (isAscii(bytes)) return bytes.toString("latin1");
  if (isUtf8(bytes)) return bytes.toString();
  const lines = bytes
    .toString("latin1")
    .split("\n")
    .map((line) => Buffer.from(line, "latin1"));
  return lines.map((line) => (isUtf8(line) ? line.toString() : decodeWindows1252(line))).join("\n");
}

/** A label of UTF-8 is wrong if nothing outside ASCII bears it out, as after an editor has saved the message. */
function decodeUtf8(bytes: Buffer): string {
  const text = bytes.toString();
  return isUtf8(bytes) || /[\x80-\ufffc]/.test(text) ? text : decodeWindows1252(bytes);
}

export function decodeCharset(bytes: Buffer, label = ""): string {
  const name = WEAK_LABEL.test(label) ? undefined : knownName(label);
  if (name === undefined) return decodeUnlabelled(bytes);
  if (name === "utf-8") return decodeUtf8(bytes);
  const decoder = streamDecoder(name);
  return decoder.write(bytes) + (decoder.end() ?? "");
}

function knownName(label: string): string | undefined {
  try {
    return checkEncoding("A charset", libmime().normalizeCharset(label));
  } catch {
    return undefined;
  }
}
