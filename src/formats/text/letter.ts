import type { Format } from "../format.js";
import type { Parser } from "../parser.js";
import type { BadRecord } from "../read.js";
import { TextLineParser } from "./text-line-parser.js";

export function letterParser({ text }: BadRecord, { maxRecordBytes }: Format): Parser {
  const lines = new TextLineParser(maxRecordBytes, undefined);
  // An empty line is a record only if it has a line end.
  return { push: (part, into) => lines.push(text === "" ? "\n" : part, into), end: (into) => lines.end(into) };
}
