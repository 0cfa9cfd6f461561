// Recognises mail files by their content.
import { charsetOf } from "../formats/encoding.js";
import { sniff } from "../formats/sniff.js";
import { KIB } from "../support/units.js";
import { beginsMbox } from "./mbox/separator.js";

export const HEAD_BYTES = 8 * KIB;

/** Text may still turn out not to be mail. */
export type Kind = "avro" | "pst" | "mbox" | "text";

export function kindOf(head: Buffer): Kind {
  const text = head.toString("latin1", 0, HEAD_BYTES);
  if (text.startsWith("Obj\x01")) return "avro";
  if (/^!BDN[^]{4}S[MO]/.test(text)) return "pst";
  return beginsMbox(text.slice(leadingBytes(head))) ? "mbox" : "text";
}

/** The length of the byte-order mark and the blank lines that an editor may have put first. */
export function leadingBytes(head: Buffer): number {
  return /^(?:\xef\xbb\xbf)?(?:[ \t]*\r?\n)*/.exec(head.toString("latin1", 0, KIB))![0].length;
}

/** The name of its character set, if it is one in which ASCII takes more than a byte. */
export function wideCharsetOf(head: Buffer): string | undefined {
  const { name } = charsetOf(head, undefined);
  return name === "utf-8" ? undefined : name;
}

/** As on the classic Mac OS. A last line may have been added by another program. */
export function endsLinesWithCr(head: Buffer): boolean {
  return /^[^\r\n]*\r[^\n]+\r[^\n]/.test(head.toString("latin1", 0, HEAD_BYTES)) && kindOf(head) === "text";
}

/** Whether messages can be found in the middle of the file as it is stored. */
export function isPlainMbox(head: Buffer): boolean {
  return !sniff(head).compression && kindOf(head) === "mbox";
}

export function mayBeMessage(head: Buffer): boolean {
  return /^(?:From |[!-9;-~]+[ \t]*:)/.test(head.toString("latin1", leadingBytes(head), 2 * KIB));
}
