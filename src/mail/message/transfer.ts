// Undoes a Content-Transfer-Encoding.
import { libbase64, libqp } from "./libraries.js";

/** The result may share memory with `body`. */
export function decodeTransfer(body: Buffer, encoding = ""): Buffer {
  if (/^\W*quoted[\W_]?print/i.test(encoding)) return libqp().decode(body);
  if (/^\W*base[\W_]?64/i.test(encoding)) return libbase64().decode(body.toString("latin1"));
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
