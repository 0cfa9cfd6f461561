import { KIB, MIB } from "../../support/units.js";
import { LF } from "../chunks.js";
import type { TextFile } from "../text-file.js";
import { isLeftOpen } from "./line-breaks.js";
import { Nesting, splitValues } from "./nesting.js";
import type { JsonFormat } from "./options.js";
import { isJson } from "./value.js";

/**
 * `objects` is objects that span lines, as a pretty-printer writes them, or that share one endless line. `wrapped` is
 * any layout but `lines` when the records are inside wrappers.
 */
export type JsonLayout = "lines" | "array" | "objects" | "wrapped";

/** What the start of a file's text says about the rest. */
export interface JsonHead {
  readonly layout: JsonLayout;
  /** Whether more text cannot change the layout. If false, the layout is right only if the file ends here. */
  readonly isCertain: boolean;
  /** The lines above the JSON, blank ones included. */
  readonly bannerLines: number;
  /** How much text the decision rests on. A shorter prefix might be detected as another layout. */
  readonly decidingChars: number;
}

interface Line {
  readonly text: string;
  /** The position after its line end. */
  readonly next: number;
  readonly index: number;
  readonly isEnded: boolean;
}

/**
 * What a line begins, and the last line that the decision rests on, which is absent while more text could change it.
 */
type LineClass = readonly [begins: JsonLayout | "banner", decidedBy?: Line];

/** A JSON Lines file that holds the one record `["a",1]` looks just like an array of two, so its name decides. */
const NAMED_AS_LINES = /([\\/]part-\d+|\.jsonl|\.ndjson)(\.(gz|bz2|xz|zst))?$/i;
const BEGINS_ARRAY = /^\[\s*(?:[-\d"[\]{]|true|false|null|NaN|Infinity|$)/;
const MAX_HEAD_LINES = 1000;
/** A longer first line of several values may be the whole file, and so is not buffered. */
const MAX_SHARED_LINE_CHARS = 64 * KIB;
/** How much text is worth reading to settle the layout. */
export const MAX_HEAD_CHARS = MIB;

/** The first lines that are not blank. It is lazy, since the first one settles most files. */
class HeadLines {
  readonly #lines: Line[] = [];
  readonly #pattern = /([^\r\n]*)(\r\n?|\n|$)/y;
  readonly #text: string;
  #count = 0;

  constructor(text: string) {
    this.#text = text;
  }

  at(position: number): Line | undefined {
    while (this.#lines.length <= position && this.#pattern.lastIndex < this.#text.length) {
      const [, text, end] = this.#pattern.exec(this.#text)!;
      const line = { text, next: this.#pattern.lastIndex, index: this.#count++, isEnded: end !== "" };
      if (text.trim() !== "") this.#lines.push(line);
    }
    return this.#lines[position];
  }
}

/**
 * Detects the layout from the first line that begins JSON. The lines above are a banner, even if they begin with `[`.
 */
export function detectLayout(text: string, { recordPath }: JsonFormat, path = ""): JsonHead {
  const lines = new HeadLines(text);
  if (recordPath !== undefined) return wrapperLayout(lines.at(0));
  let decidingChars = 0;
  for (let at = 0, line; (line = lines.at(at)); at++) {
    const [layout, decidedBy] = at < MAX_HEAD_LINES ? classifyLine(lines, at, path) : (["lines", line] as const);
    decidingChars = Math.max(decidingChars, decidedBy?.next ?? 0);
    if (layout !== "banner")
      return { layout, isCertain: decidedBy !== undefined, bannerLines: line.index, decidingChars };
  }
  return { layout: "lines", isCertain: false, bannerLines: 0, decidingChars };
}

/** A wrapper on a line of its own is buffered, so that it is checked before its records are read. */
function wrapperLayout(first: Line | undefined): JsonHead {
  const isLong = first !== undefined && first.text.length >= MAX_HEAD_CHARS / 2;
  const layout = first?.isEnded && !isLong && isJson(first.text) ? "lines" : "wrapped";
  return { layout, isCertain: isLong || first?.isEnded === true, bannerLines: 0, decidingChars: first?.next ?? 0 };
}

function classifyLine(lines: HeadLines, at: number, path: string): LineClass {
  const line = lines.at(at)!;
  const text = line.text.trim();
  if (/^\{\s*["}]/.test(text)) return classifyObject(lines, at);
  if (text === "{") {
    const next = lines.at(at + 1);
    return [!next || /^\s*["}]/.test(next.text) ? "objects" : "banner", next];
  }
  if (BEGINS_ARRAY.test(text) && (text === "[" || !NAMED_AS_LINES.test(path))) return classifyArray(lines, at);
  if (!line.isEnded) return ["lines"];
  return [isJson(text) ? "lines" : "banner", line];
}

function classifyObject(lines: HeadLines, first: number): LineClass {
  const line = lines.at(first)!;
  const isLong = line.text.length > MAX_SHARED_LINE_CHARS;
  if ((isLong || !line.isEnded) && splitValues(line.text, 2).length > 1)
    return isLong ? ["objects", line] : ["objects"];
  if (!line.isEnded) return ["lines"];
  if (!isLeftOpen(line.text)) return ["lines", line];
  // Unless the next line plainly continues this one, this one may be a damaged line of a log.
  const next = lines.at(first + 1);
  const isIndented = next !== undefined && next.text.search(/\S/) > line.text.search(/\S/);
  return [isIndented ? "objects" : "lines", next];
}

function classifyArray(lines: HeadLines, first: number): LineClass {
  const line = lines.at(first)!;
  if (!line.isEnded) return ["array"];
  const nesting = new Nesting();
  const rest = restAfterClose(line, nesting);
  if (rest === undefined) return classifyOpenArray(lines, first, nesting);
  const values = splitValues(line.text);
  // The last of several arrays may go on in the next line.
  if (rest.trim() !== "" && !values.every((value) => isJson(value) || /^\[\s*[{"]/.test(value)))
    return ["banner", line];
  if (values.length > 1 && isLeftOpen(line.text)) return ["array", line];
  const next = first === 0 ? lines.at(1) : line;
  if (!next || /^\s*[,\]}]/.test(next.text)) return ["array", next];
  return [values.every(isJson) ? "lines" : "banner", next];
}

/**
 * The bracket is banner text if a record follows where an array allows none, as in a log with no commas between
 * records.
 */
function classifyOpenArray(lines: HeadLines, first: number, nesting: Nesting): LineClass {
  let commaCount = 0;
  let isClosed = false;
  for (let at = first + 1, line; (line = lines.at(at)); at++) {
    if (at >= MAX_HEAD_LINES) return ["array", line];
    // A program may print its settings as an array before its records.
    if (isClosed && line.text.startsWith("{")) return ["objects", line];
    if (isClosed || !line.isEnded) continue;
    const isAfterComma =
      lines
        .at(at - 1)!
        .text.trimEnd()
        .endsWith(",") || line.text.trimStart().startsWith(",");
    if (nesting.depth === 1 && isAfterComma) commaCount++;
    // Two commas prove an array. A comma that is missing after that spoils only the elements next to it.
    if (commaCount < 2 && !nesting.expectsValue && beginsRecord(line.text)) return ["banner", line];
    isClosed = restAfterClose(line, nesting) !== undefined;
  }
  return ["array"];
}

/** The text after the outermost closing bracket, if that bracket is on this line. */
function restAfterClose({ text }: Line, nesting: Nesting): string | undefined {
  // The line end is not appended to the text, since optimised code may then copy the line for each character.
  const line = text.trimStart();
  for (let at = 0; at < line.length; at++) {
    nesting.step(line.charCodeAt(at));
    if (nesting.depth === 0) return line.slice(at + 1);
  }
  nesting.step(LF);
  return undefined;
}

const beginsRecord = (line: string): boolean => line.trimEnd() === "{" || (/^[[{]/.test(line) && isJson(line));

export async function readLayout(
  file: TextFile,
  format: JsonFormat,
): Promise<Pick<JsonHead, "layout" | "bannerLines">> {
  const { path, end } = file.range;
  if (format.layout === "array" && format.recordPath !== undefined) return { layout: "wrapped", bannerLines: 0 };
  if (format.layout) return { layout: format.layout, bannerLines: 0 };
  let text = "";
  let examinedChars = 0;
  for await (const { segments } of file.text(0, end)) {
    text += segments.join("");
    // Detection is repeated only when the text has doubled, which keeps the work linear.
    if (text.length <= 2 * examinedChars) continue;
    const head = detectLayout(text, format, path);
    if (head.isCertain || text.length > Math.max(format.maxRecordBytes, MAX_HEAD_CHARS)) return head;
    examinedChars = text.length;
  }
  const head = detectLayout(text, format, path);
  // A lone brace is one bad line, and no reason to reject the whole file.
  return head.layout === "objects" && !head.isCertain ? { layout: "lines", bannerLines: 0 } : head;
}
