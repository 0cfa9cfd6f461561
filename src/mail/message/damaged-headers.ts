// Decides what becomes of the lines among the headers that are neither a header nor an indented continuation.
import type { Header } from "./headers.js";

/** The key in `mailFields` of the lines that belong to no header. */
const STRAY_LINES = "X-Unparsed-Lines";

const ADDRESS_KEY = /^(?:from|to|cc|bcc|reply-to|sender)$/;
const ID_KEY = /^(?:message-id|in-reply-to|references)$/;
const MIME_KEY = /^content-(?:type|disposition|transfer-encoding)$/;

/** An mbox's `From ` line, which a relay may have quoted and left among the headers. */
const FROM_LINE = /^>*From (?:\S+(?: at \S+)?\s*$|.*\d:\d\d)/;
const QUOTED_HEADER = /^>[> ]*((?:from|to|cc|bcc|subject|date)[ \t]*):(.*)/is;
const WITHOUT_COLON = /^>*(From|To|Cc|Bcc) (?!.*\d:\d\d)(.*(?:@| at ).*)/s;
/** A header whose name has a space or a byte that no name may have. */
const MISNAMED_HEADER = /^[^:<>@"=]{1,80}:\s/;
const PARAMETER = /^[\w*-]+\s*=/;
const ADDRESS = /@| at \S+\.\w/;
const ONLY_ADDRESSES = /^(?:(?:[^<>@,]{0,80}<[^<>\s]+>|[^<>@,\s]+@[^<>@,\s]+)(?:[,;]\s*|$))+$/;
const MAIL_HEADER_LINE = /^(?:from|to|date|subject|message-id|received|return-path)[ \t]*:/gim;

/** Whether several of these lines are the usual headers of a message. */
export const hasMailHeaders = (lines: string): boolean => (lines.match(MAIL_HEADER_LINE)?.length ?? 0) > 1;

/** Whether the line is surely the rest of the header, so that it cannot be the start of the body. */
function mustContinue({ key, value }: Header, line: string): boolean {
  const text = value.trimEnd();
  if (ADDRESS_KEY.test(key))
    return (text === "" || text.endsWith(",") || !line.includes(" <")) && ONLY_ADDRESSES.test(line.trim());
  if (MIME_KEY.test(key)) return PARAMETER.test(line) && (text.endsWith(";") || /^(?:charset|boundary)=/i.test(line));
  if (ID_KEY.test(key)) return /^(?:<[^<>@\s]+@[^<>\s]+>\s*)+$/.test(line);
  return /^=\?\S+\?=\s*$/.test(line);
}

/** Free text may go on with anything. A header with a syntax would be spoilt by a line that does not fit it. */
function mayContinue({ key, value }: Header, line: string): boolean {
  const isOpen = /(?:^|[,;=])$/.test(value.trimEnd().slice(-1));
  if (ADDRESS_KEY.test(key)) return !MISNAMED_HEADER.test(line) && (isOpen || ADDRESS.test(line));
  if (MIME_KEY.test(key)) return isOpen || PARAMETER.test(line) || value.split('"').length % 2 === 0;
  if (ID_KEY.test(key)) return /^\s*</.test(line);
  return key !== "date" || /^\s*(?:[+-]?\d|[A-Z][A-Za-z]{2}\b)/.test(line);
}

/** Whether a line that no header follows is still one of the headers. */
export function belongsToHeaders(last: Header, line: string): boolean {
  return mustContinue(last, line) || (FROM_LINE.test(line) && /\d:\d\d.* \d{4}/.test(line.slice(0, 200)));
}

/** Adds lines that are known to be among the headers. */
export function addDamagedLines(headers: Header[], lines: string): void {
  let current = headers.at(-1);
  let stray: Header | undefined;
  for (const line of lines.split(/\r?\n/).filter(Boolean)) {
    const quoted = QUOTED_HEADER.exec(line) ?? WITHOUT_COLON.exec(line);
    if (quoted) {
      const name = `>${quoted[1].trim()}`;
      headers.push((current = { name, key: name.toLowerCase(), value: quoted[2] }));
    } else if (current && !FROM_LINE.test(line) && mayContinue(current, line)) {
      current.value += ` ${line.replace(/^[ \t]+/, "")}`;
    } else if (stray) {
      stray.value += `\n${line}`;
    } else {
      stray = { name: STRAY_LINES, key: STRAY_LINES.toLowerCase(), value: line };
    }
  }
  if (stray) headers.push(stray);
}

/** A header that is quoted, or has lost its colon, counts if the message has no other of that name. */
export function unquoteHeaders(headers: Header[]): void {
  const keys = new Set(headers.map(({ key }) => key));
  for (const [index, header] of headers.entries()) {
    const name = QUOTED_HEADER.exec(`${header.name}:`)?.[1];
    if (name && !keys.has(name.toLowerCase())) headers[index] = { ...header, name, key: name.toLowerCase() };
  }
}
