// Runs mailsplit, the parser that finds the MIME structure inside mailparser. As a stream it yields to the event loop
// and allocates for every line, which makes an import much slower. So we call its private line parser, and pin it.
import type { SplitterChunk } from "@zone-eu/mailsplit/lib/types.js";
import { LF } from "../../formats/chunks.js";
import { MillraceError } from "../../support/errors.js";
import { headersTooLong, MAX_HEADER_BYTES } from "./headers.js";
import { mailsplit } from "./libraries.js";

interface LineParser {
  readonly state: number;
  processLine(
    line: Buffer | false,
    isFinal: boolean,
    done: (error?: Error | null, chunk?: SplitterChunk) => void,
  ): void;
}

const BODY_STATE = 2;
const DASH = 0x2d;
const POSSIBLE_DELIMITER = Buffer.from("\n--");
export const MAX_PARTS = 1000;
/** mailsplit counts each line as at least 64 bytes, so it needs more room to accept all that `parseHeaders` does. */
const OPTIONS = { maxChildNodes: MAX_PARTS, maxHeadSize: 16 * MAX_HEADER_BYTES, ignoreEmbedded: true };

/** Calls `onChunk` for each header block, delimiter and run of body lines, with the offset in `body` of its end. */
export function runSplitter(body: Buffer, onChunk: (chunk: SplitterChunk, end: number) => void): void {
  const parser = new (mailsplit().Splitter)(OPTIONS) as unknown as LineParser;
  let end = 0;
  const done = (error?: Error | null, chunk?: SplitterChunk): void => {
    if (error) throw translateLimitError(error);
    if (chunk) onChunk(chunk, end);
  };
  // The message's own headers are already parsed, so the splitter is given none.
  parser.processLine(Buffer.from("\n"), false, done);
  while (end < body.length) {
    const start = end;
    // Only a line that starts with a dash can end a body, so the lines before it are passed as one.
    const isRun = parser.state === BODY_STATE && body[start] !== DASH;
    end = body.indexOf(isRun ? POSSIBLE_DELIMITER : LF, start) + 1 || body.length;
    parser.processLine(body.subarray(start, end), false, done);
  }
  parser.processLine(false, true, done);
}

/** mailsplit's two limits share one error code, so only the message tells them apart. */
function translateLimitError(error: Error): Error {
  if (error.message.includes("child nodes")) return tooManyParts();
  return error.message.includes("header size") ? headersTooLong() : error;
}

export function tooManyParts(): MillraceError {
  return new MillraceError(`it has more than ${MAX_PARTS} parts`);
}
