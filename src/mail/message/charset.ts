import { isAscii, isUtf8 } from "node:buffer";
import libmime from "libmime";
import { checkEncoding, decodeWindows1252, streamDecoder } from "../../formats/encoding.js";

/** Mail programs put these on text of any kind, so they say no more than no label does. */
const WEAK_LABEL = /^(?:(?:us-?)?ascii|iso-?8859-1|latin-?1|windows-1252)?$/i;

/** UTF-8 where it is valid, which other text is only by rare chance, and otherwise windows-1252. */
export function decodeUnlabelled(bytes: Buffer): string {
  if (isAscii(bytes)) return bytes.toString("latin1");
  return isUtf8(bytes) ? bytes.toString() : decodeWindows1252(bytes);
}

export function decodeText(bytes: Buffer, label = ""): string {
  const name = WEAK_LABEL.test(label) ? undefined : knownName(label);
  if (name === undefined) return decodeUnlabelled(bytes);
  if (name === "utf-8") return bytes.toString();
  const decoder = streamDecoder(name);
  return decoder.write(bytes) + (decoder.end() ?? "");
}

function knownName(label: string): string | undefined {
  try {
    return checkEncoding("A charset", libmime.normalizeCharset(label));
  } catch {
    return undefined;
  }
}
