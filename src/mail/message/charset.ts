import { isAscii, isUtf8 } from "node:buffer";
import { checkEncoding, decodeWindows1252, streamDecoder } from "../../formats/encoding.js";
import { libmime } from "./libraries.js";

/** Mail programs put these labels on text in any charset, so they are treated as no label. */
const UNRELIABLE_LABEL = /^(?:(?:us-?)?ascii|iso-?8859-1|latin-?1|windows-1252)?$/i;

/** Decodes each line as UTF-8 if it is valid UTF-8, which other text rarely is, and otherwise as windows-1252. */
export function decodeUnlabelled(bytes: Buffer): string {
  if (isAscii(bytes)) return bytes.toString("latin1");
  if (isUtf8(bytes)) return bytes.toString();
  const lines = bytes
    .toString("latin1")
    .split("\n")
    .map((line) => Buffer.from(line, "latin1"));
  return lines.map((line) => (isUtf8(line) ? line.toString() : decodeWindows1252(line))).join("\n");
}

/** Text that is labelled UTF-8 but has no valid non-ASCII character is windows-1252, as after an editor saved it. */
function decodeUtf8(bytes: Buffer): string {
  const text = bytes.toString();
  return isUtf8(bytes) || /[\x80-\ufffc]/.test(text) ? text : decodeWindows1252(bytes);
}

export function decodeCharset(bytes: Buffer, label = ""): string {
  const name = UNRELIABLE_LABEL.test(label) ? undefined : knownName(label);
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
