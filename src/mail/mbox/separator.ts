// The `From ` line that begins each message of an mbox. Not every writer quotes such lines in a body, so a line is
// judged by its own shape and by what surrounds it.
import { parseMailDate } from "../message/date.js";
import { hasMailHeaders } from "../message/damaged-headers.js";

const MAX_LINE_CHARS = 1000;
const FROM_LINE = new RegExp(String.raw`^From (?![ \t]*:)([^\n]{0,${MAX_LINE_CHARS}})\n`);
const DATE_START = /(?:^|\s)(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun),?\s+(?:[A-Z][a-z]{2}\s+\d|\d\d?\s+[A-Z])/;
/** A separator with no date has at most an address after `From `, where a sentence would have several words. */
const DATELESS = /^\s*(?:\S+ at \S+\.)?\S*\s*$/;
const ENDS_WITH_DATE = /\d\d:\d\d.{0,10} \d{4}(?: [+-]\d{4})?\s*$/;
/** A header line. Some programs put a quoted copy of the `From ` line before it. */
const HEADER = /^(?:>From [^\n]*\n)?[!-9;-~]+[ \t]*:(?!\/\/)/;
const MAIL_HEADER = /^(?:from|to|date|subject|message-id|received|return-path|delivered-to|mime-version)[ \t]*:/im;
const NOT_PROSE = /^(?:\r?\n|$|[^\n]*[^\P{Cc}\t\r\n\f\u0080-\u009f])/u;
const BLANK_LINE = /\n\r?\n/;

/** Whether the text begins as an mbox does. */
export function beginsMbox(text: string): boolean {
  const line = FROM_LINE.exec(text);
  return line !== null && (HEADER.test(text.slice(line[0].length)) || fromLineDateMs(line[1]) !== undefined);
}

/** `text` starts at a line that starts with `From `, and goes on through the headers that may follow. */
export function isSeparator(text: string, followsBlankLine: boolean): boolean {
  const line = FROM_LINE.exec(text);
  if (!line) return false;
  const rest = text.slice(line[0].length);
  const isDated = DATE_START.test(line[1]) && /\d:\d\d/.test(line[1]);
  // A message with damaged headers must not be merged into the one before it.
  if (!HEADER.test(rest)) {
    const isDamaged = NOT_PROSE.test(rest) || hasMailHeaders(headOf(rest));
    return followsBlankLine && isDated && ENDS_WITH_DATE.test(line[1]) && isDamaged;
  }
  if (isDated) return true;
  const isEnvelope = DATELESS.test(line[1]) || /^\S+@\S+\s[^a-z]*$/.test(line[1]);
  return isEnvelope && (followsBlankLine || /^-\s*$/.test(line[1])) && MAIL_HEADER.test(headOf(rest));
}

/** The text up to and including the first blank line, or all of it if there is none. */
export function headOf(text: string): string {
  const blank = BLANK_LINE.exec(text);
  return blank ? text.slice(0, blank.index + blank[0].length) : text;
}

export const endsWithBlankLine = (text: string): boolean => text.endsWith("\n\n") || text.endsWith("\n\r\n");

/** The length of the headers and the body together, if the headers have a Content-Length. */
export function declaredLength(head: string): number | undefined {
  const length = /\ncontent-length:[ \t]*(\d{1,15})[ \t]*\r?\n/i.exec(head);
  return length && endsWithBlankLine(head) ? head.length + Number(length[1]) : undefined;
}

export function fromLineDateMs(line: string): number | undefined {
  const start = line.search(DATE_START);
  if (start < 0) return undefined;
  // The zone may come after the year as well as before it.
  return parseMailDate(line.slice(start).replace(/(:\d\d)\s+(\d{4})\s+([+-]\d{4}|[A-Z]{3,4})\b/, "$1 $3 $2"));
}
