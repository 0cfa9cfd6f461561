// Recognises mail files by their content.
import { CR } from "../formats/chunks.js";
import { charsetOf } from "../formats/encoding.js";
import { sniff } from "../formats/sniff.js";
import { KIB } from "../support/units.js";
import { beginsMbox } from "./mbox/separator.js";

/** How much of a file's head is looked at. */
export const HEAD_BYTES = 2 * KIB;

/** `wrapped` is compressed, in UTF-16 or has CR for line ends. A `message` may still turn out not to be mail. */
export type Kind = "avro" | "pst" | "mbox" | "message" | "wrapped" | "archive" | "other";

export const MBOX_NAME = /\.mbo?x(?:\.(?:gz|bz2|xz|zst))?$/i;

const LEADING = /^(?:\xef\xbb\xbf)?(?:[ \t]*\r?\n)*/;
const FIRST_HEADER = /^[!-9;-~]+[ \t]*:/;

export function kindOf(head: Buffer, path: string): Kind {
  const text = head.toString("latin1", 0, HEAD_BYTES);
  if (text.startsWith("Obj\x01")) return "avro";
  if (/^!BDN[^]{4}S[MO]/.test(text)) return "pst";
  if (sniff(head).compression || wideCharsetOf(head) || endsLinesWithCr(head)) return "wrapped";
  if (isArchive(head)) return "archive";
  const start = text.replace(LEADING, "");
  // The name decides only where the start is damaged, so that the messages after it are not lost.
  if (beginsMbox(start) || (start !== "" && MBOX_NAME.test(path))) return "mbox";
  return FIRST_HEADER.test(start) ? "message" : "other";
}

/** zip or tar. */
function isArchive(head: Buffer): boolean {
  return /^(?:PK[^]{2}|[^]{257}ustar)/.test(head.toString("latin1", 0, KIB)) && head.includes(0);
}

/** The length of the byte-order mark and the blank lines that an editor may have put first. */
export function leadingBytes(head: Buffer): number {
  return LEADING.exec(head.toString("latin1", 0, KIB))![0].length;
}

/** The name of its character set, if it is one in which ASCII takes more than a byte. */
export function wideCharsetOf(head: Buffer): string | undefined {
  const { name } = charsetOf(head, undefined);
  return name === "utf-8" ? undefined : name;
}

/** As on the classic Mac OS. */
export function endsLinesWithCr(head: Buffer): boolean {
  return head.includes(CR) && /^[^\r\n]*\r[^\r\n]+\r[^\n]/.test(head.toString("latin1", 0, HEAD_BYTES));
}
