import type { FileRange } from "../../storage/index.js";
import type { Warn } from "../../support/errors.js";
import { textReader } from "../read-text.js";
import { spanOf, type SpanParser } from "../span.js";
import type { Split } from "../splits.js";
import { openTextFile, type TextFile } from "../text-file.js";
import { rowStartFrom } from "./align-split.js";
import { show } from "../../support/show.js";
import { matchHeader } from "./header-match.js";
import type { CsvTable } from "./table.js";
import { readLayout } from "./layout.js";
import type { CsvFormat } from "./options.js";
import { CsvParser } from "./parser.js";
import type { RowBuilder } from "./rows.js";

export const read = textReader(parserFor);

async function parserFor(file: TextFile, split: Split, format: CsvFormat, warn: Warn): Promise<SpanParser> {
  const { maxRecordBytes, refine } = format;
  const {
    dialect,
    table,
    doubts,
    buildRow: buildPlainRow,
    preambleChars,
    banner,
  } = await readLayout(file, format, warn);
  if (format.firstFile) await compareHeaders(table, format.firstFile, format, warn);
  const buildRow: RowBuilder = !refine
    ? buildPlainRow
    : (fields) => {
        const row = buildPlainRow(fields);
        return typeof row === "string" ? row : refine(row, table);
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
  const rowChecks = { fits, doubts, header: table.head.at(0) ?? [], endsFile: span.end === file.range.end };
  const parser = new CsvParser({ dialect, buildRow, ...rowChecks, maxRecordBytes, skipChars, banner: bannerLeft });
  return { ...span, parser };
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
