import { unreadable } from "../../storage/file-error.js";
import type { Warn } from "../../support/errors.js";
import { nearName } from "../../support/options.js";
import { show } from "../../support/show.js";
import { isNumberText } from "../notation/numbers.js";
import type { Notation } from "../notation/options.js";
import { countLineEnds } from "../parser.js";
import type { TextFile } from "../text-file.js";
import type { BannerLine } from "./banner.js";
import { MAX_TITLE_ROWS, most, SAMPLE_ROWS } from "./delimiter.js";
import { looksLikeValue, RowDoubts, warnOfHead } from "./doubts.js";
import { mayHaveDoubledBackslashes } from "./escapes.js";
import { headerKey, matchHeader } from "./header-match.js";
import type { CsvFormat } from "./options.js";
import { checkingRowNames, type WrittenRow } from "./row-names.js";
import {
  arrayBuilder,
  type CsvColumn,
  including,
  notatedKindOf,
  rejectingHeader,
  type RowBuilder,
  rowBuilder,
} from "./rows.js";
import { dialectOf, readSample, type CsvSample } from "./sample.js";
import { CsvScanner, type CsvDialect } from "./scanner.js";
import { type CsvTable, notationFinder } from "./table.js";

/** What the head of a file says about the rest. Every split of the file computes the same layout. */
export interface CsvLayout {
  readonly dialect: CsvDialect;
  readonly table: CsvTable;
  readonly doubts: RowDoubts;
  readonly buildRow: RowBuilder;
  /** The text before the first row of data. */
  readonly preamble: string;
  /** The number of fields in the first row of data, or 0 if the head of the file has none. */
  readonly firstRowWidth: number;
  /** The lines of the preamble that are bad records. */
  readonly banner: readonly BannerLine[];
  readonly letterFields: () => { header?: string | undefined; redrive: { dialect: KeptDialect } };
}

/** What was detected in a file, as its dead letters store it. */
export interface KeptDialect extends Pick<CsvDialect, "delimiter" | "escape" | "trim"> {
  readonly notation: Notation;
  readonly columns: number | undefined;
}

interface SampleRow {
  readonly fields: readonly string[];
  readonly start: number;
  readonly next: number;
  readonly followsGap: boolean;
}

export async function readLayout(file: TextFile, format: CsvFormat, warn: Warn): Promise<CsvLayout> {
  return layoutOf(file.range.path, await readSample(file, format), format, warn);
}

export function layoutOf(path: string, sample: CsvSample, format: CsvFormat, warn: Warn): CsvLayout {
  const headDialect = dialectOf(path, sample, format);
  if (mayHaveDoubledBackslashes(sample.text.slice(sample.start), headDialect)) {
    warn(
      `${path} has backslashes only in pairs in its quoted fields, as Spark writes them, and both of a pair were kept. ` +
        `If a pair stands for one, pass { escape: "\\\\" }. If not, set escape to the quote to silence this.`,
    );
  }
  const banner = sample.banner?.lines ?? [];
  const rows = firstRows(sample, headDialect, SAMPLE_ROWS);
  const header = format.header ? headerOf(path, sample, rows, format, warn) : undefined;
  const preambleChars = header?.next ?? (format.header ? sample.text.length : sample.start);
  const rowsBelow = rows.filter(({ start }) => start >= preambleChars);
  const isNumpy = header !== undefined && hasNumpyComments(sample.text, header, rowsBelow, format);
  const dialect = isNumpy ? { ...headDialect, comment: NUMPY_COMMENT } : headDialect;
  const data = rowsBelow.filter(({ start }) => !isNumpy || !sample.text.startsWith(NUMPY_COMMENT, start));
  const below = data.map(({ fields }) => fields);
  const named = header && columnsOf(path, header, rows, format, warn);
  const columns = named
    ? includedOf(path, named, format.included)
    : format.header
      ? []
      : format.schema?.map(([name, type]) => ({ name, type }));

  const rowsUpTo = (count: number): (readonly string[])[] =>
    firstRows({ ...sample, start: preambleChars }, dialect, count).map(
      ({ fields }) => format.included?.map((position) => fields[position] ?? "") ?? fields,
    );
  const { delimiter } = dialect;
  const findNotation = notationFinder(path, delimiter, format.notation, rowsUpTo, warn);
  let { notation } = format;
  const notationFor: typeof findNotation = (kinds) => (notation = findNotation(kinds));
  const letterFieldsOf = (text: string | undefined, trim: boolean): ReturnType<CsvLayout["letterFields"]> => ({
    header: text?.replace(/[\r\n]+$/, ""),
    redrive: { dialect: { delimiter, escape: dialect.escape, trim, notation, columns: named?.length } },
  });
  const table = {
    path,
    delimiter,
    columns: namesOf(columns ?? []),
    head: header ? [header.fields, ...below] : [],
    notationFor,
  };
  const doubts = new RowDoubts(path, dialect, (header ?? rows.at(-1))?.fields.length ?? 1, format.isQuoteStated, warn);
  const build = including(
    format.included,
    columns ? rowBuilder(columns, format, notationFor(columns.map(notatedKindOf))) : arrayBuilder(format),
  );
  const common = {
    table,
    doubts,
    banner,
    preamble: sample.text.slice(0, preambleChars),
    firstRowWidth: below[0]?.length ?? 0,
  };
  if (!header)
    return { ...common, dialect, buildRow: build, letterFields: () => letterFieldsOf(undefined, dialect.trim) };

  const headerText = sample.text.slice(header.start, header.next);
  if (/[\r\n]./.test(headerText)) doubts.checkMultiLine(headerText.trimEnd());
  if (!sample.banner) warnOfHead(path, header.fields, below, warn);
  const written = ({ fields, start, next }: SampleRow): WrittenRow => ({
    fields,
    text: sample.text.slice(start, next).trimEnd(),
  });
  const checked = format.included ? build : checkingRowNames(path, written(header), data.map(written), build, warn);
  // With one column, a value may well equal the column's name, so it is not rejected as a repeated header.
  const buildRow = format.isLog && header.fields.length > 1 ? rejectingHeader(header.fields, checked) : checked;
  const [, ...laterNames] = headerText.split(dialect.delimiter);
  const trim = format.trim ?? (laterNames.length > 0 && laterNames.every((name) => name.startsWith(" ")));
  return { ...common, dialect: { ...dialect, trim }, buildRow, letterFields: () => letterFieldsOf(headerText, trim) };
}

const NUMPY_COMMENT = "# ";

/** np.savetxt begins its header and its footer alike. Its rows begin with numbers, so none is mistaken for a comment. */
function hasNumpyComments(text: string, header: SampleRow, below: readonly SampleRow[], format: CsvFormat): boolean {
  const isMarked = ({ start }: SampleRow): boolean => text.startsWith(NUMPY_COMMENT, start);
  if (!isMarked(header) || (format.comment ?? format.recordDelimiter) !== undefined) return false;
  const firsts = below.filter((row) => !isMarked(row)).map(({ fields }) => fields[0].trim());
  return firsts.length > 0 && firsts.every((field) => looksLikeValue(field) || /^-?(?:nan|inf)$/.test(field));
}

/** Returns `undefined` if the file has no rows at all. */
function headerOf(
  path: string,
  sample: CsvSample,
  rows: readonly SampleRow[],
  format: CsvFormat,
  warn: Warn,
): SampleRow | undefined {
  if (rows.length === 0) {
    if (sample.isWhole && !(format.quote && sample.text.includes(format.quote, sample.start))) return undefined;
    throw unreadable(path, "its header row has no end. Check its quotes, and the quote and recordDelimiter options");
  }
  if (sample.comments) {
    const skipLines = countLineEnds(sample.text.slice(0, sample.start));
    const later = sample.comments.prefix ? `, and so were any later lines that begin with "# "` : "";
    // The comment option would also skip a header that begins with #.
    const option = sample.text.startsWith("#", rows[0].start) ? `skipLines: ${skipLines}` : `comment: "#"`;
    warn(`${path} begins with comments, which were skipped${later}. To confirm that, pass { ${option} }.`);
  }
  return format.skipLines === undefined && !sample.banner ? headerBelowTitle(path, sample, rows, warn) : rows[0];
}

const namesOf = (columns: readonly CsvColumn[]): string[] => columns.map(({ name }) => name);

function includedOf(path: string, columns: CsvColumn[], included: CsvFormat["included"]): CsvColumn[] {
  if (included?.some((position) => position >= columns.length)) {
    throw unreadable(path, `its header has only ${columns.length} columns. Shorten includeFields`);
  }
  return included?.map((position) => columns[position]) ?? columns;
}

/** Stops at a row that is malformed, or that the sample cuts short. */
function firstRows({ text, start, isWhole }: CsvSample, dialect: CsvDialect, count: number): SampleRow[] {
  const scanner = new CsvScanner(text, dialect, isWhole);
  const rows: SampleRow[] = [];
  for (let at = scanner.skipLineEnds(start); at < text.length && rows.length < count;) {
    if (scanner.scan(at) !== "row") break;
    const next = scanner.startAfter(scanner.end);
    const { fields } = scanner;
    if (!scanner.isBlank) rows.push({ fields, start: at, next, followsGap: at > (rows.at(-1)?.next ?? at) });
    at = scanner.skipLineEnds(next);
  }
  return rows;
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
  while (
    given.length > (format.minColumns ?? 1) &&
    given.at(-1) === "" &&
    data.every(({ fields }) => !fields[given.length - 1])
  )
    given.pop();

  // DuckDB folds only ASCII letters.
  const keyOf = (name: string): string =>
    format.isForSql ? name.replace(/[A-Z]+/g, (all) => all.toLowerCase()) : name;
  const givenKeys = new Set(given.map(keyOf));
  const declared = new Set(format.declaredNames?.filter((name) => given.includes(name)));
  const keys = new Set([...declared].map(keyOf));
  const names = given.map((field, at) => {
    if (declared.delete(field)) return field;
    const wanted = field || `_c${at}`;
    let name = wanted;
    for (let copy = 2; keys.has(keyOf(name)) || (name !== wanted && givenKeys.has(keyOf(name))); copy++) {
      name = `${wanted}_${copy}`;
    }
    if (name !== wanted)
      warn(`${path} has more than one column ${show(wanted)}. Column ${at + 1} is now ${show(name)}.`);
    if (field === "") warn(`${path} has no name for column ${at + 1} in its header. It is now ${show(name)}.`);
    keys.add(keyOf(name));
    return name;
  });

  // A column of the schema takes the schema's spelling, so that it has one name in the rows of every file.
  const { schema = [] } = format;
  const columns = names.map((name): CsvColumn => ({ name, type: "string" }));
  const positions = matchHeader(
    schema.map(([name]) => name),
    names,
  );
  for (const [at, [name, type]] of schema.entries()) {
    if (positions[at] >= 0) {
      columns[positions[at]] = { name, type };
      const twin = names.find((other, place) => !positions.includes(place) && headerKey(other) === headerKey(name));
      if (twin !== undefined) {
        warn(
          `${path} has the columns ${show(twin)} and ${show(names[positions[at]])}. The schema's ${show(name)} is column ${positions[at] + 1}.`,
        );
      }
      continue;
    }
    const near = nearName(name, names);
    const hint = near ? `The nearest is ${show(near)}` : `It has ${show(names)}`;
    throw unreadable(path, `the schema names the column ${show(name)}, which its header lacks. ${hint}`);
  }
  return columns;
}
