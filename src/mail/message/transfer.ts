// Undoes a Content-Transfer-Encoding.
import { libbase64, libqp } from "./libraries.js";

const BASE64 = /^\W*base[\W_]?64/i;
/** A rule or a line of words, neither of which can be base64. */
const FOOTER = /(?:\r?\n){1,3}(?=[-_]{2}|\S+ \S+ \S)/;

/** As `decodeTransfer`, but keeps the plain footer that a mailing list may have put after base64. */
export function decodeTextTransfer(body: Buffer, encoding = ""): Buffer {
  if (encoding === "" || encoding === "7bit") return body;
  const footerStart = BASE64.test(encoding) ? body.toString("latin1").search(FOOTER) : -1;
  if (footerStart < 0) return decodeTransfer(body, encoding);
  return Buffer.concat([decodeTransfer(body.subarray(0, footerStart), encoding), body.subarray(footerStart)]);
}

/** The result may share memory with `body`. */
export function decodeTransfer(body: Buffer, encoding = ""): Buffer {
  if (/^\W*quoted[\W_]?print/i.test(encoding)) return libqp().decode(body);
  if (BASE64.test(encoding)) return libbase64().decode(body.toString("latin1"));
  return /^\W*(?:x-)?uue/i.test(encoding) ? uudecode(body) : body;
}

const BASE64_DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

/** After its length, a line is base64 in another alphabet. Its zeros are spaces, which a relay may have trimmed. */
function uudecode(body: Buffer): Buffer {
  const lines = body.toString("latin1").split(/\r?\n/);
  const begin = lines.findIndex((line) => /^begin \d+/.test(line));
  if (begin < 0) return body;
  const end = lines.indexOf("end", begin);
  const valueOf = (digit: string): number => (digit.charCodeAt(0) - 0x20) & 0x3f;
  const pieces = lines.slice(begin + 1, end < 0 ? undefined : end).map((line) => {
    const piece = Buffer.alloc(valueOf(line));
    piece.write(Array.from(`${line.slice(1)} `, (digit) => BASE64_DIGITS[valueOf(digit)]).join(""), "base64");
    return piece;
  });
  return Buffer.concat(pieces);
}
