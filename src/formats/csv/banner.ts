// Separates a log's banner (the messages that a program prints as it starts) from its CSV header. The decision uses as
// few lines as possible, so that it does not change as the log grows.
import { SAMPLE_ROWS, USUAL_DELIMITERS } from "./delimiter.js";
import { matchHeader } from "./header-match.js";
import type { CsvFormat } from "./options.js";
import { isNumberText } from "../notation/numbers.js";
import { CsvScanner } from "./scanner.js";

const MAX_BANNER_LINES = 200;
const NAME = /^[\p{L}_#@$][\p{L}\p{N}_.%/()-]*$/u;
/** Up to three words, as in `Net price (EUR)`. */
const SHORT_LABEL = /^[\p{L}_][^\s:]*(?: [\p{L}([][^\s:]*){0,2}$/u;
const TIME_OF_DAY = /\d\d:\d\d:\d\d/;
const START_UP_WORD = /(?:^|\s)(?:starting|started|listening|loading|running|ready)\b/i;

export interface BannerLine {
  readonly start: number;
  readonly text: string;
}

export interface Banner {
  readonly lines: readonly BannerLine[];
  /** Where the header begins, or the end of the text if there is no header yet. */
  readonly end: number;
  /** The start of the first line that would be mistaken for the header if the text ended soon after that line. */
  readonly ambiguousStart: number;
  /** How much text it took to identify the header. It is `undefined` while more text could change the decision. */
  readonly decidingChars: number | undefined;
  /** How many of the examined lines are the header or below it. */
  readonly tableLines: number;
}

interface Line extends BannerLine {
  readonly next: number;
  /** Split by whichever delimiter yields the most fields. It is `undefined` if a quote is malformed. */
  readonly fields: readonly string[] | undefined;
  fieldsBy(delimiter: string): readonly string[] | undefined;
}

/** Finds the lines of `text`, from `start` on, that lie above the header. `isWhole` says that the file ends there. */
export function findBanner(text: string, start: number, isWhole: boolean, format: CsvFormat): Banner {
  const delimiters = format.delimiter === undefined ? USUAL_DELIMITERS : [format.delimiter];
  const lines: Line[] = [];
  const candidates: Line[] = [];
  const hasOpenQuote = (line: Line): boolean => delimiters.some((delimiter) => !line.fieldsBy(delimiter));
  const above = (header: Line | undefined, decidingChars: number | undefined): Banner => {
    const end = header?.start ?? text.length;
    const banner = lines.filter((line) => line.start < end);
    // An unclosed quote may begin a column name that spans lines.
    const ambiguousStart = banner.find((line) => candidates.includes(line) || hasOpenQuote(line))?.start ?? end;
    return { lines: banner, end, ambiguousStart, decidingChars, tableLines: lines.length - banner.length };
  };

  for (const line of linesOf(text, start, delimiters, format)) {
    lines.push(line);
    const header = namesSchema(line, format) ? line : headerIdentifiedBy(line, candidates, delimiters);
    if (header) return above(header, line.next);
    if (!isMessage(line)) candidates.push(line);
    if (candidates.length === SAMPLE_ROWS || lines.length === MAX_BANNER_LINES) {
      return above(candidates[0] ?? lines[0], line.next);
    }
  }
  return isWhole ? above(candidates[0], undefined) : above(candidates[0] ?? lines[0], text.length);
}

function* linesOf(text: string, from: number, delimiters: readonly string[], format: CsvFormat): Generator<Line> {
  const dialect = { recordDelimiter: undefined, quote: format.quote, escape: format.escape, trim: false };
  const scanners = new Map(
    delimiters.map((delimiter) => [delimiter, new CsvScanner(text, { ...dialect, delimiter }, true)]),
  );
  const [plain] = scanners.values();
  for (let start = plain.skipLineEnds(from); start < text.length;) {
    const rowStart = start;
    const end = plain.plainEnd(start);
    const fieldsBy = (delimiter: string): string[] | undefined => {
      const scanner = scanners.get(delimiter)!;
      return scanner.scan(rowStart) === "row" ? scanner.fields : undefined;
    };
    const [fields] = delimiters.map(fieldsBy).sort((a, b) => widthOf(b) - widthOf(a));
    const line = { start, text: text.slice(start, end), next: plain.startAfter(end), fields, fieldsBy };
    const isComment = format.comment && line.text.startsWith(format.comment);
    if (!isComment && /[^\s,;|]/.test(line.text)) yield line;
    start = plain.skipLineEnds(end);
  }
}

/** The number of fields, not counting the empty ones at the end, with which a spreadsheet pads a title. */
const widthOf = (fields: readonly string[] = []): number => fields.findLastIndex((field) => field.trim() !== "") + 1;

const namesIn = ({ fields = [] }: Line): string[] => fields.slice(0, widthOf(fields)).map((field) => field.trim());

const isAllNames = (line: Line): boolean => namesIn(line).every((name) => NAME.test(name));

const hasNumber = (line: Line): boolean => namesIn(line).some(isNumberText);

/** Whether the line is spaced like prose, as in `Kiln service, by the works`. */
function isSentence({ fields = [] }: Line): boolean {
  return fields.slice(1).every((field) => field.startsWith(" ")) && fields.some((field) => /\S \S/.test(field));
}

/** Whether the line is clearly a log message and not a header, whatever follows it. */
function isMessage(line: Line): boolean {
  const names = namesIn(line);
  if (names.length === 0 || TIME_OF_DAY.test(names[0])) return true;
  if (names.length > 1) return isSentence(line) && START_UP_WORD.test(line.text);
  return START_UP_WORD.test(names[0]) || !SHORT_LABEL.test(names[0]);
}

function namesSchema(line: Line, { schema = [] }: CsvFormat): boolean {
  return (
    schema.length > 0 &&
    !matchHeader(
      schema.map(([column]) => column),
      namesIn(line),
    ).includes(-1)
  );
}

/** Returns the header if `line` identifies it: by clearly being one, or by being a row that matches a candidate. */
function headerIdentifiedBy(line: Line, candidates: readonly Line[], delimiters: readonly string[]): Line | undefined {
  const width = widthOf(line.fields);
  const looksLikeHeader = width > 1 && isAllNames(line) && !isMessage(line);
  const wide = candidates.filter(
    (other) => widthOf(other.fields) > 1 && !(looksLikeHeader && isSentence(other) && !/[,;|] /.test(line.text)),
  );
  if (wide.length > 0) {
    const fitted = wide.find((other) => delimiters.some((delimiter) => fits(line, other, delimiter)));
    if (!fitted || !hasNumber(fitted)) return fitted;
    // A candidate with a number is probably a row. Two rows can match each other and not the header, if both are bad or
    // wider than it.
    return wide.findLast((other) => other.start < fitted.start && !hasNumber(other) && !isSentence(other)) ?? fitted;
  }
  if (looksLikeHeader) return line;
  // A file of one column: a name, and a value below it.
  if (candidates.length !== 1 || line.fields?.length !== 1 || START_UP_WORD.test(line.text)) return undefined;
  const isValue = isNumberText(line.text) || (isAllNames(candidates[0]) && /^[\p{L}\p{N}"]\S*$/u.test(line.text));
  return isValue ? candidates[0] : undefined;
}

function fits(row: Line, header: Line, delimiter: string): boolean {
  const [fields = [], width] = [row.fieldsBy(delimiter), widthOf(header.fieldsBy(delimiter))];
  return width > 1 && widthOf(fields) <= width && width <= fields.length;
}
