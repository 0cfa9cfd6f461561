// Tells `#` comments above a header from a header that begins with `#`, such as `#id,name` or numpy's `# x,y`.
import { USUAL_DELIMITERS } from "./delimiter.js";
import { isMissing, looksLikeValue, valueColumnsOf } from "./doubts.js";
import type { CsvFormat } from "./options.js";
import { CsvScanner } from "./scanner.js";

const LINES_BELOW = 5;

export interface Comments {
  /** Where the table begins. */
  readonly end: number;
  /** What begins a comment among the rows. A bare `#` may begin a value, such as `#12`. */
  readonly prefix: string | undefined;
}

/** The start of the first line, from `start` on, that is neither blank nor a comment. */
export function skipComments(text: string, start: number, prefix: string): number {
  const line = /[^\r\n]+/g;
  line.lastIndex = start;
  for (let match; (match = line.exec(text));) {
    if (!match[0].startsWith(prefix) && match[0].trim() !== "") return match.index;
  }
  return text.length;
}

/** Returns `undefined` unless the first line is clearly a comment. */
export function findComments(text: string, start: number, { delimiter, quote }: CsvFormat): Comments | undefined {
  if (!/^\s*#/.test(text.slice(start))) return undefined;
  const tableStart = skipComments(text, start, "#");
  const marked = [...text.slice(start, tableStart).matchAll(/^#.*/gm)];
  const lines = (text.slice(tableStart).match(/^[^#\r\n].*/gm) ?? []).slice(0, 1 + LINES_BELOW);
  if (lines.length === 0) return undefined;

  const split = (line: string, by: string): string[] => {
    const scanner = new CsvScanner(line, { delimiter: by, quote, recordDelimiter: undefined, trim: true }, true);
    return scanner.scan(0) === "row" ? scanner.fields : line.split(by);
  };
  const [widest] = (delimiter === undefined ? USUAL_DELIMITERS : [delimiter]).toSorted(
    (a, b) => split(lines[0], b).length - split(lines[0], a).length,
  );
  const [first, ...below] = lines.map((line) => split(line, widest));
  const isName = (field = ""): boolean =>
    !isMissing(field) && !/\d\d|^-?(?:nan|inf)$/i.test(field) && !looksLikeValue(field);
  const namesValues = valueColumnsOf(below).some((at) => isName(first[at]));
  // With no values to go by, several lines of "# " are more likely all comments than comments and a header.
  const isHeader = namesValues || (marked.length > 1 && marked.at(-1)![0].startsWith("# ") && first.every(isName));
  const header = isHeader
    ? undefined
    : marked.findLast(([line]) => {
        const names = split(line, widest);
        return (
          names.length >= first.length &&
          names.slice(first.length).every((name) => name === "") &&
          !names.some(looksLikeValue)
        );
      });
  const comments = marked.filter(({ index }) => index < (header?.index ?? Infinity));
  if (comments.length === 0) return undefined;
  const isSpaced = !header && comments.some(([line]) => line.startsWith("# "));
  return { end: header ? start + header.index : tableStart, prefix: isSpaced ? "# " : undefined };
}
