import type { FileRange } from "../../storage/index.js";
import type { Warn } from "../../support/errors.js";
import { textReader } from "../read-text.js";
import { spanOf, type SpanParser } from "../span.js";
import type { Split } from "../splits.js";
import { openTextFile, type TextFile } from "../text-file.js";
import { rowStartFrom } from "./align-split.js";
import { readLayout } from "./layout.js";
import type { CsvFormat } from "./options.js";
import { CsvParser } from "./parser.js";
import type { RowBuilder } from "./rows.js";

export const read = textReader(parserFor);

async function parserFor(file: TextFile, split: Split, format: CsvFormat, warn: Warn): Promise<SpanParser> {
  const { maxRecordBytes, refine } = format;
  const { dialect, columns, buildRow: buildPlainRow, preambleChars, banner } = await readLayout(file, format, warn);
  const buildRow: RowBuilder = !refine
    ? buildPlainRow
    : (fields) => {
        const row = buildPlainRow(fields);
        return typeof row === "string" ? row : refine(row, columns);
      };
  const span = spanOf(file, split, (lineStart, lines) => rowStartFrom(lineStart, file, lines, dialect, maxRecordBytes));
  // A split may begin within the title or the header.
  let skipChars = preambleChars;
  for await (const { segments } of file.text(0, span.start)) {
    for (const segment of segments) skipChars = Math.max(0, skipChars - segment.length);
    if (skipChars === 0) break;
  }
  const passedChars = preambleChars - skipChars;
  const bannerLeft = banner.flatMap(({ start, text }) =>
    start < passedChars ? [] : { start: start - passedChars, text },
  );
  const fits = (fields: string[]): boolean => typeof buildPlainRow(fields) !== "string";
  return { ...span, parser: new CsvParser({ dialect, buildRow, fits, maxRecordBytes, skipChars, banner: bannerLeft }) };
}

/** The names of a file's columns, in order. Warnings are dropped here, since reading the rows reports them. */
export async function csvColumnsOf(range: FileRange, format: CsvFormat): Promise<readonly string[]> {
  const ignore = (): void => {};
  const file = await openTextFile(range, format, ignore);
  try {
    return (await readLayout(file, format, ignore)).columns;
  } finally {
    await file.close();
  }
}
