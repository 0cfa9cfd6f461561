import { unreadable } from "../storage/file-error.js";
import type { Warn } from "../support/errors.js";
import { type Charset, unmarkedUtf16 } from "./encoding.js";
import { sniff } from "./sniff.js";
import { FILE_FORMATS } from "./registry.js";

const UNPACK = "Unpack it first";
const EXPORT = "Export its data as text, CSV or JSON";

/** Each signature contains a byte that does not occur in text, so no text file is rejected by mistake. */
const BINARY_KINDS = [
  { offset: 0, magic: "PK\x03\x04", kind: "a zip archive or an Office file", cure: "Unpack it, or save it as CSV" },
  { offset: 0, magic: "\xd0\xcf\x11\xe0\xa1\xb1", kind: "an Office file", cure: "Save it as CSV or text" },
  { offset: 257, magic: "ustar\0", kind: "a tar archive", cure: UNPACK },
  { offset: 257, magic: "ustar  \0", kind: "a tar archive", cure: UNPACK },
  { offset: 0, magic: "7z\xbc\xaf\x27\x1c", kind: "a 7-Zip archive", cure: UNPACK },
  { offset: 0, magic: "Rar!\x1a\x07", kind: "a RAR archive", cure: UNPACK },
  { offset: 0, magic: "\x04\x22\x4d\x18", kind: "LZ4 data", cure: UNPACK },
  { offset: 0, magic: "\xff\x06\0\0sNaPpY", kind: "Snappy data", cure: UNPACK },
  { offset: 0, magic: "SQLite format 3\0", kind: "an SQLite database", cure: EXPORT },
  { offset: 0, magic: "\x89PNG\r\n", kind: "a PNG image", cure: "Leave it out of the input" },
  { offset: 0, magic: "\xff\xd8\xff", kind: "a JPEG image", cure: "Leave it out of the input" },
  ...FILE_FORMATS.flatMap(({ binary }) => binary ?? []).map(({ magic, unprintableMagic, description, readWith }) => ({
    offset: 0,
    magic: unprintableMagic ?? magic,
    kind: description,
    cure: `Read it with ${readWith}`,
  })),
];

/** Throws for a file that is known to be binary, and warns about one that seems to be. `head` is decompressed. */
export function checkIsText(path: string, head: Buffer, charset: Charset, warn: Warn): void {
  const raw = head.toString("latin1");
  const known = BINARY_KINDS.find(({ offset, magic }) => raw.startsWith(magic, offset));
  if (known) throw unreadable(path, `it is ${known.kind}, not text. ${known.cure}`);
  if (/^%PDF-\d\.\d[\r\n]/.test(raw)) throw unreadable(path, `it is a PDF document, not text. ${EXPORT}`);
  if (sniff(head).compression) throw unreadable(path, `it is compressed twice. ${UNPACK}`);
  if (charset.name !== undefined || !raw.includes("\0")) return;
  const utf16 = unmarkedUtf16(head);
  if (utf16) throw unreadable(path, `it looks like UTF-16 with no byte-order mark. Pass { encoding: "${utf16}" }`);
  warn(`${path} holds zero bytes, so it may not be text. If it is, name its character set with the encoding option.`);
}
