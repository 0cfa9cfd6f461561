import { LF } from "../../formats/chunks.js";
import { endsWithBlankLine, fromLineDateMs } from "./separator.js";

export interface Unwrapped {
  readonly bytes: Buffer;
  readonly fromLineDateMs: number | undefined;
}

const hasQuotedFromLine = (bytes: Buffer, at: number): boolean =>
  bytes[at] === 0x3e && hasFromLine(bytes.subarray(at + 1));
const nextLine = (bytes: Buffer, at: number): number => bytes.indexOf(LF, at) + 1 || bytes.length;

/** Removes a leading `From ` line. A message outside an mbox may have one too, but has no `>From ` quoting. */
export function withoutFromLine(bytes: Buffer): Unwrapped {
  if (!hasFromLine(bytes) && !hasQuotedFromLine(bytes, 0)) return { bytes, fromLineDateMs: undefined };
  const lineEnd = nextLine(bytes, 0);
  return {
    bytes: bytes.subarray(hasQuotedFromLine(bytes, lineEnd) ? nextLine(bytes, lineEnd) : lineEnd),
    fromLineDateMs: fromLineDateMs(bytes.toString("latin1", 0, lineEnd)),
  };
}

/** Takes off what the mbox added to a message: its `From ` line, the blank line after it, and the quoting. */
export function unwrap(frame: Buffer): Unwrapped {
  const { bytes, fromLineDateMs } = withoutFromLine(frame);
  const tail = bytes.subarray(-3).toString("latin1");
  const blankBytes = endsWithBlankLine(tail) ? (tail.endsWith("\r\n") ? 2 : 1) : 0;
  return { bytes: unquote(bytes.subarray(0, bytes.length - blankBytes)), fromLineDateMs };
}

/** `From :` is not a separator, but an obsolete way to write the From header. */
export const hasFromLine = (bytes: Buffer): boolean => /^From (?![ \t]*:)/.test(bytes.toString("latin1", 0, 16));

/** No file says whether it is mboxo or mboxrd. They differ only in `>>From `, which is read as mboxrd. */
function unquote(message: Buffer): Buffer {
  if (!message.includes(">From ")) return message;
  const text = message.toString("latin1");
  // A bare `From ` line together with a Content-Length shows that the writer does not quote.
  if (text.includes("\nFrom ") && /^content-length:/im.test(text)) return message;
  return Buffer.from(text.replace(/\n>(>*From )/g, "\n$1"), "latin1");
}
