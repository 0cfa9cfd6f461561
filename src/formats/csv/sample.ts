// The head of a file: where its table begins, and how its fields are written.
import { KIB, MIB } from "../../support/units.js";
import { countLineEnds } from "../parser.js";
import type { TextFile } from "../text-file.js";
import { type Banner, findBanner } from "./banner.js";
import { type Comments, findComments, skipComments } from "./comments.js";
import { findDelimiter } from "./delimiter.js";
import { BACKSLASH, hasBackslashEscapes } from "./escapes.js";
import type { CsvFormat } from "./options.js";
import type { CsvDialect } from "./scanner.js";

export const SAMPLE_CHARS = 32 * KIB;
const MAX_COMMENT_CHARS = 4 * MIB;
const SEP_LINE = /^"?sep=(.)"?[ ,;\t]*(?:\r\n?|\n|$)/i;
const LINES_WITHOUT_DELIMITER = /^(?:[^\r\n,;\t|]*[\r\n])*/;

export interface CsvSample {
  /** The text from the top of the file. `start` is the position after `skipLines`, a `sep=` line, comments and a banner. */
  readonly text: string;
  readonly start: number;
  readonly isWhole: boolean;
  readonly declaredDelimiter: string | undefined;
  /** Comments above the header that no option announced. */
  readonly comments: Comments | undefined;
  /** Only a followed log is searched for a banner. */
  readonly banner: Banner | undefined;
}

export async function readSample(file: TextFile, format: CsvFormat): Promise<CsvSample> {
  const { skipLines = 0, comment = "#" } = format;
  let text = "";
  let isWhole = true;
  let lineEnds = 0;
  let charsPastSkipped = 0;
  for await (const { segments } of file.text(0, file.range.end)) {
    // The sample must reach past the comments, of which some instruments write thousands of lines.
    const isInComments =
      comment && text.length < MAX_COMMENT_CHARS && skipComments(text, 0, comment) > text.length - SAMPLE_CHARS / 2;
    isWhole = charsPastSkipped < SAMPLE_CHARS || Boolean(isInComments);
    if (!isWhole) break;
    for (const segment of segments) {
      text += segment;
      if (lineEnds < skipLines) lineEnds += countLineEnds(segment);
      else charsPastSkipped += segment.length;
    }
  }
  return sampleOf(text, isWhole, format);
}

export function sampleOf(text: string, isWhole: boolean, format: CsvFormat): CsvSample {
  const skipped = startOfLine(text, format.skipLines ?? 0);
  const sepLine = SEP_LINE.exec(text.slice(skipped));
  const declaredDelimiter = (sepLine ?? SEP_LINE.exec(text))?.[1];
  const top = skipped + (sepLine?.[0].length ?? 0);
  const known = { ...format, delimiter: format.delimiter ?? declaredDelimiter };
  const comments = mayHaveComments(format) ? findComments(text, top, known) : undefined;
  const skipsComments = format.comment && format.recordDelimiter === undefined;
  const start = comments?.end ?? (skipsComments ? skipComments(text, top, format.comment as string) : top);
  const banner = mayHaveBanner(format) ? findBanner(text, start, isWhole, known) : undefined;
  return { text, start: banner?.end ?? start, isWhole, declaredDelimiter, comments, banner };
}

function mayHaveComments(format: CsvFormat): boolean {
  const { header, comment, skipLines, recordDelimiter } = format;
  return header && (comment ?? skipLines ?? recordDelimiter) === undefined && !mayHaveBanner(format);
}

export function mayHaveBanner({ isLog = false, header, skipLines, recordDelimiter }: CsvFormat): boolean {
  return isLog && header && skipLines === undefined && recordDelimiter === undefined;
}

/** Where the line with this index, from 0, begins. Returns the length of the text if it has too few lines. */
export function startOfLine(text: string, index: number): number {
  const lineEnd = /\r\n?|\n/g;
  for (let line = 0; line < index; line++) if (!lineEnd.test(text)) return text.length;
  return lineEnd.lastIndex;
}

export function dialectOf(path: string, sample: CsvSample, format: CsvFormat): CsvDialect {
  const { recordDelimiter, quote, trim = false } = format;
  const comment = (format.comment ?? sample.comments?.prefix) || undefined;
  const delimiter =
    format.delimiter ?? sample.declaredDelimiter ?? detectDelimiter(path, sample, { ...format, comment });
  const dialect = { delimiter, recordDelimiter, quote, trim, comment, escape: format.escape };
  const isEscaped = !dialect.escape && hasBackslashEscapes(sample.text.slice(sample.start), dialect, sample.isWhole);
  return isEscaped ? { ...dialect, escape: BACKSLASH } : dialect;
}

function detectDelimiter(path: string, { text, start, banner }: CsvSample, format: CsvFormat): string {
  const table = text.slice(start);
  if (banner) return findDelimiter(path, table, { ...format, skipLines: 0 });
  // A log with no header may begin with a banner, whose lines must not outvote the first few rows.
  return findDelimiter(
    path,
    format.isLog && !format.header ? table.replace(LINES_WITHOUT_DELIMITER, "") : table,
    format,
  );
}
