// The records in a text that lies between two line breaks, such as a line of a file or a message of a topic.
import { LineCounter, type ParserOutput } from "../parser.js";
import { splitValues } from "./nesting.js";
import type { JsonFormat } from "./options.js";
import { addIfJson, isJson, rejectAsInvalid } from "./value.js";
import { JsonWrapperParser } from "./wrapper-parser.js";

export function addLineRecords(text: string, lineIndex: number, format: JsonFormat, into: ParserOutput): void {
  if (!addIfValues(text, lineIndex, format, into)) rejectAsInvalid(text, lineIndex, into);
}

/** Adds one value, or several that are back to back. Adds nothing and returns false if the text is neither. */
export function addIfValues(text: string, lineIndex: number, format: JsonFormat, into: ParserOutput): boolean {
  if (addIfValue(text, lineIndex, format, into)) return true;
  // Trimming removes the byte-order mark of a file that was appended to another.
  const values = splitValues(text.trim());
  // Brackets also begin a line of a log, such as `[1] [INFO] ready`.
  if (values[0].startsWith("[") ? !values.every(isJson) : !values[0].startsWith("{") || !values.some(isJson)) {
    return false;
  }
  const lines = new LineCounter(lineIndex);
  let at = 0;
  for (const value of values) {
    at = text.indexOf(value, at);
    const index = lines.indexAt(text, at);
    const count = into.records.length;
    if (!addIfValue(value, index, format, into)) rejectAsInvalid(value, index, into);
    into.starts?.shift(count, at);
    at += value.length;
  }
  return true;
}

function addIfValue(text: string, lineIndex: number, format: JsonFormat, into: ParserOutput): boolean {
  if (format.recordPath === undefined) return addIfJson(text, lineIndex, format, into);
  if (!isJson(text)) return false;
  const unwrapped: ParserOutput = { ...into, rejects: [], places: into.places && [] };
  const parser = new JsonWrapperParser(format);
  parser.push(`${text}\n`, unwrapped);
  parser.end(unwrapped);
  for (const reject of unwrapped.rejects) into.rejects.push({ ...reject, lineIndex: lineIndex + reject.lineIndex });
  for (const place of unwrapped.places ?? []) into.places!.push({ ...place, lineIndex: lineIndex + place.lineIndex });
  return true;
}
