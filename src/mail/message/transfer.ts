import { CR, LF } from "../../formats/chunks.js";

const [TAB, SPACE, EQUALS] = [0x09, 0x20, 0x3d];

/** Undoes a Content-Transfer-Encoding. The result may share memory with `bytes`. */
export function decodeTransfer(bytes: Buffer, encoding: string): Buffer {
  if (encoding === "quoted-printable") return decodeQuotedPrintable(bytes);
  if (encoding !== "base64") return bytes;
  // Node stops at the first padding, but some programs pad every line.
  const runs = bytes.toString("latin1").split(/=+/);
  return Buffer.concat(runs.map((run) => Buffer.from(run, "base64")));
}

function decodeQuotedPrintable(bytes: Buffer): Buffer {
  const decoded = Buffer.allocUnsafe(bytes.length);
  let length = 0;
  for (let at = 0; at < bytes.length; at++) {
    let byte = bytes[at];
    if (byte === EQUALS) {
      const escaped = at + 2 < bytes.length ? digitOf(bytes[at + 1]) * 16 + digitOf(bytes[at + 2]) : -1;
      if (escaped >= 0) {
        byte = escaped;
        at += 2;
      } else {
        const end = endOfSoftBreak(bytes, at);
        if (end > at) {
          at = end - 1;
          continue;
        }
      }
    }
    decoded[length++] = byte;
  }
  return decoded.subarray(0, length);
}

/** So far below zero, for what is no hexadecimal digit, that the pair is too. */
function digitOf(byte: number): number {
  if (byte >= 0x30 && byte <= 0x39) return byte - 0x30;
  const letter = byte | 0x20;
  return letter >= 0x61 && letter <= 0x66 ? letter - 0x57 : -256;
}

/** `at` itself, if the `=` there does not end its line. */
function endOfSoftBreak(bytes: Buffer, at: number): number {
  let end = at + 1;
  while (end < bytes.length && (bytes[end] === SPACE || bytes[end] === TAB || bytes[end] === CR)) end++;
  return end === bytes.length || bytes[end] === LF ? end + 1 : at;
}
