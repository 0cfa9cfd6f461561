import { LF } from "../../formats/chunks.js";
import { endsWithBlankLine, fromLineDateMs } from "./separator.js";

export interface Unwrapped {
  readonly bytes: Buffer;
  readonly fromLineDateMs: number | undefined;
}

const startsWith = (bytes: Buffer, text: string, at = 0): boolean =>
  bytes.toString("latin1", at, at + text.length) === text;
const nextLine = (bytes: Buffer, at: number): number => bytes.indexOf(LF, at) + 1 || bytes.length;

/** A message in a file of its own may have a `From ` line too, but nothing in it is quoted. */
export function withoutFromLine(bytes: Buffer): Unwrapped {
  if (!hasFromLine(bytes)) return { bytes, fromLineDateMs: undefined };
  const lineEnd = nextLine(bytes, 0);
  return {
    bytes: bytes.subarray(startsWith(bytes, ">From ", lineEnd) ? nextLine(bytes, lineEnd) : lineEnd),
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

/** `From :` is an old way to write the header. */
export const hasFromLine = (bytes: Buffer): boolean => /^From (?![ \t]*:)/.test(bytes.toString("latin1", 0, 16));

/** No file says whether it is mboxo or mboxrd. They differ only in `>>From `, which is read as mboxrd. */
function unquote(message: Buffer): Buffer {
  if (!message.includes(">From ")) return message;
  const text = message.toString("latin1");
  // A writer that measures its messages and leaves a `From ` bare has quoted nothing.
  if (text.includes("\nFrom ") && /^content-length:/im.test(text)) return message;
  return Buffer.from(text.replace(/\n>(>*From )/g, "\n$1"), "latin1");
}
