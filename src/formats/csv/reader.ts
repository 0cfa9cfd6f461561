import type { FileRange } from "../../storage/index.js";
import type { Warn } from "../../support/errors.js";
import { show } from "../../support/show.js";
import { textReader } from "../read-text.js";
import { type Span, spanOf, type SpanParser } from "../span.js";
import type { Split } from "../splits.js";
import { openTextFile, type TextFile } from "../text-file.js";
import { rowStartFrom } from "./align-split.js";
import { matchHeader } from "./header-match.js";
import { type CsvLayout, readLayout } from "./layout.js";
import type { CsvFormat } from "./options.js";
import { CsvParser, type CsvParserSettings } from "./parser.js";
import type { RowBuilder } from "./rows.js";
import type { CsvTable } from "./table.js";

export const read = textReader(parserFor);

async function parserFor(file: TextFile, split: Split, format: CsvFormat, warn: Warn): Promise<SpanParser> {
  const layout = await readLayout(file, format, warn);
  const buildRow = await refinedRowBuilder(format, layout, warn);
  const span = rowSpanOf(file, split, format, layout);
  // A split may begin within the title or the header.
  let skipChars = layout.preamble.length;
  for await (const { segments } of file.text(0, span.start)) {
    for (const segment of segments) skipChars = Math.max(0, skipChars - segment.length);
    if (skipChars === 0) break;
  }
  const passedChars = layout.preamble.length - skipChars;
  const banner = layout.banner.flatMap(({ start, text }) =>
    start < passedChars ? [] : { start: start - passedChars, text },
  );
  const endsFile = span.end === file.range.end;
  return { ...span, parser: rowParser(format, layout, buildRow, { endsFile, skipChars, banner }) };
}

export function rowSpanOf(file: TextFile, split: Split, { maxRecordBytes }: CsvFormat, { dialect }: CsvLayout): Span {
  return spanOf(file, split, (lineStart, lines) => rowStartFrom(lineStart, file, lines, dialect, maxRecordBytes));
}

/** It also warns of a header that differs from the first file's. */
export async function refinedRowBuilder(format: CsvFormat, layout: CsvLayout, warn: Warn): Promise<RowBuilder> {
  const { refine, firstFile } = format;
  const { table, buildRow } = layout;
  if (firstFile) await compareHeaders(table, firstFile, format, warn);
  if (!refine) return buildRow;
  return (fields) => {
    const row = buildRow(fields);
    return typeof row === "string" ? row : refine(row, table);
  };
}

export function rowParser(
  { maxRecordBytes }: CsvFormat,
  { dialect, table, doubts, buildRow: buildPlainRow, letterFields }: CsvLayout,
  buildRow: RowBuilder,
  place: Pick<CsvParserSettings, "endsFile" | "skipChars" | "banner">,
): CsvParser {
  const fits = (fields: string[]): boolean => typeof buildPlainRow(fields) !== "string";
  return new CsvParser({
    dialect,
    buildRow,
    fits,
    doubts,
    header: table.head.at(0) ?? [],
    maxRecordBytes,
    letterFields,
    ...place,
  });
}

/** Warnings are dropped here, since reading the rows reports them. */
export async function csvTableOf(range: FileRange, format: CsvFormat): Promise<CsvTable> {
  const ignore = (): void => {};
  const file = await openTextFile(range, format, ignore);
  try {
    return (await readLayout(file, format, ignore)).table;
  } finally {
    await file.close();
  }
}

/** Read once for each task. */
const firstColumns = new WeakMap<FileRange, Promise<readonly string[]>>();

/** Rows are keyed by their own file's header, so a program that expects the first file's names would get `undefined`. */
async function compareHeaders(
  { path, columns }: CsvTable,
  first: FileRange,
  format: CsvFormat,
  warn: Warn,
): Promise<void> {
  if (path === first.path || columns.length === 0) return;
  if (!firstColumns.has(first)) {
    // If the first file is unreadable, its own task says why.
    firstColumns.set(
      first,
      csvTableOf(first, format).then(
        (table) => table.columns,
        () => [],
      ),
    );
  }
  const names = await firstColumns.get(first)!;
  const positions = matchHeader(names, columns);
  const respelt = names.findIndex((name, at) => positions[at] >= 0 && columns[positions[at]] !== name);
  if (names.length > 0 && positions.every((position) => position < 0)) {
    warn(
      `${path} has the header ${show(columns)}, and ${first.path} has ${show(names)}, with no name in common. ` +
        `If one of them does not belong, leave it out with a glob such as *.csv.`,
    );
  } else if (respelt >= 0) {
    warn(
      `${path} has the column ${show(columns[positions[respelt]])}, which ${first.path} calls ${show(names[respelt])}. ` +
        `Name it in the schema option to give it one spelling in every row.`,
    );
  }
}
