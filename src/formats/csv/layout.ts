import { unreadable } from "../../storage/file-error.js";
import type { Warn } from "../../support/errors.js";
import { nearName } from "../../support/options.js";
import { show } from "../../support/show.js";
import { countLineEnds } from "../parser.js";
import type { TextFile } from "../text-file.js";
import type { BannerLine } from "./banner.js";
import { MAX_TITLE_ROWS, most, SAMPLE_ROWS } from "./delimiter.js";
import type { CsvFormat } from "./options.js";
import { type CsvColumn, including, isNumberText, rejectingHeader, type RowBuilder, rowBuilder } from "./rows.js";
import { dialectOf, readSample, type CsvSample } from "./sample.js";
import { CsvScanner, type CsvDialect } from "./scanner.js";

/** What the head of a file says about the rest. Every split of the file computes the same layout. */
export interface CsvLayout {
  readonly dialect: CsvDialect;
  /** The names of a row's fields, in order. It is empty if rows are arrays. */
  readonly columns: readonly string[];
  readonly buildRow: RowBuilder;
  /** How much text lies before the first row of data. */
  readonly preambleChars: number;
  /** The lines of the preamble that are bad records. */
  readonly banner: readonly BannerLine[];
}

interface SampleRow {
  readonly fields: readonly string[];
  readonly start: number;
  readonly next: number;
  readonly followsGap: boolean;
}

export async function readLayout(file: TextFile, format: CsvFormat, warn: Warn): Promise<CsvLayout> {
  const { path } = file.range;
  const sample = await readSample(file, format);
  const dialect = dialectOf(path, sample, format);
  const banner = sample.banner?.lines ?? [];
  if (!format.header) {
    const columns = format.schema?.map(([name, type]) => ({ name, type }));
    const buildRow = columns ? rowBuilder(columns, "schema") : (fields: string[]) => fields;
    return {
      dialect,
      columns: namesOf(columns ?? []),
      buildRow: including(format.included, buildRow),
      preambleChars: sample.start,
      banner,
    };
  }
  const rows = firstRows(path, sample, dialect);
  if (rows.length === 0)
    return { dialect, columns: [], buildRow: rowBuilder([], "header"), preambleChars: sample.text.length, banner };
  const header =
    format.skipLines === undefined && !sample.banner ? headerBelowTitle(path, sample, rows, warn) : rows[0];
  const columns = includedOf(path, columnsOf(path, header, rows, format, warn), format.included);
  const build = including(format.included, rowBuilder(columns, "header"));
  // With one column, a value may well equal the column's name, so it is not rejected as a repeated header.
  const buildRow = format.isLog && header.fields.length > 1 ? rejectingHeader(header.fields, build) : build;
  const [, ...laterNames] = sample.text.slice(header.start, header.next).split(dialect.delimiter);
  const trim = format.trim ?? (laterNames.length > 0 && laterNames.every((name) => name.startsWith(" ")));
  return { dialect: { ...dialect, trim }, columns: namesOf(columns), buildRow, preambleChars: header.next, banner };
}

const namesOf = (columns: readonly CsvColumn[]): string[] => columns.map(({ name }) => name);

function includedOf(path: string, columns: CsvColumn[], included: CsvFormat["included"]): CsvColumn[] {
  if (included?.some((position) => position >= columns.length)) {
    throw unreadable(path, `its header has only ${columns.length} columns. Shorten includeFields`);
  }
  return included?.map((position) => columns[position]) ?? columns;
}

function firstRows(path: string, { text, start, isWhole }: CsvSample, dialect: CsvDialect): SampleRow[] {
  const scanner = new CsvScanner(text, dialect, isWhole);
  const rows: SampleRow[] = [];
  for (let at = scanner.skipLineEnds(start); at < text.length && rows.length < SAMPLE_ROWS;) {
    if (scanner.scan(at) !== "row") break;
    const next = scanner.startAfter(scanner.end);
    const { fields } = scanner;
    if (!scanner.isBlank) rows.push({ fields, start: at, next, followsGap: at > (rows.at(-1)?.next ?? at) });
    at = scanner.skipLineEnds(next);
    if (rows.length === 0 && at === text.length && isWhole) return rows;
  }
  if (rows.length > 0 || (isWhole && scanner.skipLineEnds(start) === text.length)) return rows;
  throw unreadable(path, "its header row has no end. Check its quotes, and the quote and recordDelimiter options");
}

/** Finds the header, skipping any title above it. Throws if the first line could be either. */
function headerBelowTitle(path: string, sample: CsvSample, rows: readonly SampleRow[], warn: Warn): SampleRow {
  const at = rows.findIndex(({ fields }) => fields.slice(1).some((field) => field.trim() !== ""));
  if (at < 1 || at > MAX_TITLE_ROWS) return rows[0];
  const { fields, start, followsGap } = rows[at];
  const below = rows.slice(at + 1);
  if (!most(below, (row) => row.fields.length === fields.length)) return rows[0];
  if (fields.some((field) => isNumberText(field.trim()))) return rows[0];
  const titleWidth = rows[0].fields.length;
  if (below.length === 0 && !followsGap && titleWidth < 3) return rows[0];

  const skipLines = countLineEnds(sample.text.slice(0, start));
  if (!followsGap && titleWidth < 3) {
    throw unreadable(
      path,
      `${show(rows[0].fields[0])} may be a title or the header, since line ${skipLines + 1} has ${fields.length} fields. ` +
        `Pass { skipLines: ${skipLines} } for a title, or { skipLines: 0 } for the header`,
    );
  }
  warn(
    `${path} begins with a title, so line ${skipLines + 1} was taken as its header. The skipLines option sets this.`,
  );
  return rows[at];
}

function columnsOf(
  path: string,
  header: SampleRow,
  rows: readonly SampleRow[],
  format: CsvFormat,
  warn: Warn,
): CsvColumn[] {
  const given = header.fields.map((field) => field.trim());
  // A trailing delimiter in the header adds no column, unless some row has a value there.
  const data = rows.filter((row) => row.start > header.start);
  while (given.length > 1 && given.at(-1) === "" && data.every(({ fields }) => !fields[given.length - 1])) given.pop();

  const names = new Set<string>();
  for (const [at, field] of given.entries()) {
    const wanted = field || `_c${at}`;
    let name = wanted;
    for (let copy = 2; names.has(name) || (name !== wanted && given.includes(name)); copy++) name = `${wanted}_${copy}`;
    if (name !== wanted)
      warn(`${path} has more than one column ${show(wanted)}. Column ${at + 1} is now ${show(name)}.`);
    if (field === "") warn(`${path} has no name for column ${at + 1} in its header. It is now ${show(name)}.`);
    names.add(name);
  }

  const types = new Map(format.schema);
  for (const column of types.keys()) {
    if (names.has(column)) continue;
    const near = nearName(column, [...names]);
    const hint = near ? `The nearest is ${show(near)}` : `It has ${show([...names])}`;
    throw unreadable(path, `the schema names the column ${show(column)}, which its header lacks. ${hint}`);
  }
  return [...names].map((name) => ({ name, type: types.get(name) ?? "string" }));
}
