// Recognises mail files by their content.
import { CR } from "../formats/chunks.js";
import { charsetOf } from "../formats/encoding.js";
import { sniff } from "../formats/sniff.js";
import { KIB } from "../support/units.js";
import { EMLX_NAME } from "./apple/layout.js";
import { maildirIdentity } from "./maildir.js";
import { beginsMbox, headOf } from "./mbox/separator.js";
import { hasMailHeaders } from "./message/damaged-headers.js";

/** How many bytes at the start of a file decide its type. */
export const HEAD_BYTES = 2 * KIB;

/**
 * An `encoded` file is compressed, is in UTF-16 or has CR line ends, so its type is known only after decoding. A
 * `message` may still turn out not to be mail, and so may an `ole` file, which is the container of Outlook's .msg.
 */
export type FileType = "avro" | "pst" | "ole" | "mbox" | "message" | "emlx" | "encoded" | "archive" | "other";

export const MBOX_NAME = /\.mbo?x(?:\.(?:gz|bz2|xz|zst))?$/i;

const LEADING = /^(?:\xef\xbb\xbf)?(?:[ \t]*\r?\n)*/;
const LENGTH_LINE = /^\d{1,10} *\r?\n/;
const FIRST_HEADER = /^[!-9;-~]+[ \t]*:/;

export function detectFileType(head: Buffer, path: string): FileType {
  const text = head.toString("latin1", 0, HEAD_BYTES);
  if (text.startsWith("Obj\x01")) return "avro";
  if (/^!BDN[^]{4}S[MO]/.test(text)) return "pst";
  if (text.startsWith("\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")) return "ole";
  if (sniff(head).compression || wideCharsetOf(head) || endsLinesWithCr(head)) return "encoded";
  if (isArchive(head)) return "archive";
  const start = text.replace(LEADING, "");
  // A file named *.mbox counts as one even if its start is damaged, so that the later messages are not lost.
  if (beginsMbox(start) || (start !== "" && MBOX_NAME.test(path))) return "mbox";
  if (FIRST_HEADER.test(start)) return "message";
  if (LENGTH_LINE.test(start) && (EMLX_NAME.test(path) || hasMailHeaders(headOf(start)))) return "emlx";
  const mayStartDamaged = /\.eml$/i.test(path) || maildirIdentity(path) !== undefined || start.startsWith(">From ");
  return mayStartDamaged && hasMailHeaders(headOf(start)) ? "message" : "other";
}

/** Whether it is a zip or tar file. */
function isArchive(head: Buffer): boolean {
  return head.includes(0) && /^(?:PK[^]{2}|[^]{257}ustar)/.test(head.toString("latin1", 0, KIB));
}

/** The length of the byte-order mark and the blank lines that an editor may have put first. */
export function leadingBytes(head: Buffer): number {
  return LEADING.exec(head.toString("latin1", 0, KIB))![0].length;
}

/** The file's charset if that is a wide one such as UTF-16, and otherwise `undefined`. */
export function wideCharsetOf(head: Buffer): string | undefined {
  const { name } = charsetOf(head, undefined);
  return name === "utf-8" ? undefined : name;
}

/** Whether lines end with a bare CR, as on the classic Mac OS. */
export function endsLinesWithCr(head: Buffer): boolean {
  return head.includes(CR) && /^[^\r\n]*\r[^\r\n]+\r[^\n]/.test(head.toString("latin1", 0, HEAD_BYTES));
}
