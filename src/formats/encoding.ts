import { createRequire } from "node:module";
import { TextDecoder } from "node:util";
import type iconvLite from "iconv-lite";
import { MillraceError } from "../support/errors.js";
import { checkText } from "../support/options.js";
import { show } from "../support/show.js";
import type { CodeUnit } from "./sniff.js";

/** A file's character set, and the length of its byte-order mark. */
export interface Charset {
  /** `undefined` is UTF-8 that falls back on windows-1252. */
  readonly name: string | undefined;
  readonly markBytes: number;
}

export interface StreamDecoder {
  write(bytes: Buffer): string;
  end(): string | undefined;
}

const BYTE_ORDER_MARKS = [
  { hex: "efbbbf", name: "utf-8" },
  { hex: "fffe0000", name: "utf-32le" },
  { hex: "0000feff", name: "utf-32be" },
  { hex: "fffe", name: "utf-16le" },
  { hex: "feff", name: "utf-16be" },
];

let loadedIconv: typeof iconvLite | undefined;

// iconv-lite is preferred to TextDecoder, which in Node 20 decodes windows-1252 as Latin-1.
const iconv = (): typeof iconvLite => (loadedIconv ??= createRequire(import.meta.url)("iconv-lite"));

/** Validates the name of a character set, and returns its normalised spelling. */
export function checkEncoding(what: string, value: unknown): string {
  const label = checkText(what, value).trim().toLowerCase();
  const plain = label.replace(/[^a-z0-9]/g, "").replace(/^ucs2$/, "utf16le");
  const unicode = /^utf(8|16|16le|16be)(?:sig|bom)?$/.exec(plain);
  if (unicode) return `utf-${unicode[1]}`;
  try {
    // iconv-lite counts these two as encodings, but they are not character sets.
    if (plain === "hex" || plain === "base64" || !iconv().encodingExists(label)) return new TextDecoder(label).encoding;
    return label;
  } catch {
    throw new MillraceError(`${what} is ${show(value)}, which is unknown. Give a name such as "utf-8" or "shift_jis".`);
  }
}

export function charsetOf(head: Buffer, encoding: string | undefined): Charset {
  const start = head.toString("hex", 0, 4);
  const mark = BYTE_ORDER_MARKS.find(({ hex }) => start.startsWith(hex));
  if (!mark) return { name: encoding === "utf-16" ? (unmarkedUtf16(head) ?? "utf-16le") : encoding, markBytes: 0 };
  const keepsFallback = mark.name === "utf-8" && encoding === undefined;
  return { name: keepsFallback ? undefined : mark.name, markBytes: mark.hex.length / 2 };
}

/** Recognises mostly Latin text in UTF-16, where every second byte is zero. */
export function unmarkedUtf16(head: Buffer): CodeUnit | undefined {
  const units = Math.floor(head.length / 2);
  let [little, big] = [0, 0];
  for (let at = 0; at < units * 2; at += 2) {
    if (head[at] !== 0 && head[at + 1] === 0) little++;
    if (head[at] === 0 && head[at + 1] !== 0) big++;
  }
  if (units < 2 || Math.max(little, big) <= units * 0.6) return undefined;
  return little > big ? "utf-16le" : "utf-16be";
}

export function isUtf8Charset({ name }: Charset): boolean {
  return name === undefined || name === "utf-8";
}

/** The unit in which line ends can be found without decoding, or `undefined` if decoding cannot start mid-file. */
export function codeUnitOf(charset: Charset): CodeUnit | undefined {
  const { name = "utf-8" } = charset;
  if (name === "utf-8") return "byte";
  if (name === "utf-16le" || name === "utf-16be") return name;
  // Unlike the UTF-7 and ISO-2022 families, these are stateless, and use the bytes of CR and LF only for line ends.
  return /^(windows|cp|iso.?8859|latin|koi8|mac|ascii|us.ascii|shift.?jis|sjis|euc|gb|big5)/.test(name)
    ? "byte"
    : undefined;
}

export function streamDecoder(name: string): StreamDecoder {
  // The byte-order mark has already been skipped, and a U+FEFF that happens to begin a split is text.
  if (iconv().encodingExists(name)) return iconv().getDecoder(name, { stripBOM: false });
  const decoder = new TextDecoder(name, { ignoreBOM: true });
  return { write: (bytes) => decoder.decode(bytes, { stream: true }), end: () => decoder.decode() };
}

/** For a character set that only TextDecoder knows, it gives a byte for each character. */
export function encoderOf(name: string): (text: string) => Buffer {
  if (!iconv().encodingExists(name)) return (text) => Buffer.from(text, "latin1");
  return (text) => iconv().encode(text, name, { addBOM: false });
}

export function decodeWindows1252(bytes: Buffer): string {
  return iconv().decode(bytes, "windows-1252");
}
