// Checks a split of CSV for DuckDB, and profiles its columns as reading every row would.
import type { SplitCheck, SplitChecker } from "../../../sql/direct/definition.js";
import { addForm, type Form } from "../../../sql/direct/forms.js";
import type { Kernel, KernelListener } from "../../../sql/direct/kernel-host.js";
import { ACCEPTED, INPUT_BYTES, MAX_COLUMNS, REFUSED, UNREMARKABLE } from "../../../sql/direct/protocol.js";
import { TextClassifier } from "../../../sql/text-inference/classify.js";
import * as profiles from "../../../sql/text-inference/profile.js";
import { TableProfiler, type TableProfile } from "../../../sql/text-inference/tables.js";
import type { Parser, ParserOutput } from "../../parser.js";
import type { TextFile } from "../../text-file.js";
import { type CsvLayout, readLayout } from "../layout.js";
import type { CsvFormat } from "../options.js";
import { refinedRowBuilder, rowParser, rowSpanOf } from "../reader.js";

export interface CsvRequest {
  /** The `headerKey` of each column to profile. By default all are. */
  readonly wanted?: ReadonlySet<string> | undefined;
  /** Whether every column is text, so that its profile may stay empty. */
  readonly isAllText?: boolean;
}

export interface ColumnForms {
  readonly forms: Set<Form>;
  readonly placeholders: Set<string>;
}

export interface CsvSummary {
  readonly table: TableProfile;
  /** By position, for the columns whose values were looked at. */
  readonly columns: readonly (ColumnForms | undefined)[];
  readonly records: number;
  readonly format: Pick<CsvFormat, "header" | "quote" | "nullValue" | "schema">;
}

const MAX_PLACEHOLDERS = 16;
/** No UTF-8 text has this byte. */
const NO_BYTE = 0xff;

const isOneByte = (text: string): boolean => /^[\t -~]$/.test(text);

/** The kernel takes these for values without asking. */
const MAY_HAVE_SIGNATURE = /^(?:-?\d|true$|false$|$)/i;

function isPlainDialect(format: CsvFormat, { dialect, banner, table }: CsvLayout): boolean {
  const { delimiter, quote, escape, trim, comment } = dialect;
  const { notation, nullValue, included, recordDelimiter, isLog } = format;
  return (
    isOneByte(delimiter) &&
    delimiter !== " " &&
    (quote === false || isOneByte(quote)) &&
    (escape ?? quote) === quote &&
    !trim &&
    (comment === undefined || comment[0] !== quote) &&
    (included ?? recordDelimiter) === undefined &&
    Object.entries(notation).every(
      ([name, value]) => value === undefined || (name === "decimalMark" && value === "."),
    ) &&
    (nullValue === undefined || !MAY_HAVE_SIGNATURE.test(nullValue)) &&
    banner.length === 0 &&
    !(isLog && table.head[0]?.some((name) => name !== name.trim()))
  );
}

export function splitChecker(format: CsvFormat, request: CsvRequest, kernel: Kernel): SplitChecker<CsvSummary> {
  /** The profiles of the task's earlier splits, by header. They show which columns are prose. */
  const earlier = new Map<string, profiles.TextProfile[]>();
  return async (file, split, warn) => {
    const layout = await readLayout(file, format, warn);
    const width = layout.table.columns.length || layout.firstRowWidth;
    // DuckDB takes an empty line for a row if there is one column.
    if (!isPlainDialect(format, layout) || width < 2 || width > MAX_COLUMNS) return undefined;
    const span = rowSpanOf(file, split, format, layout);
    const preambleBytes = file.charset.markBytes + Buffer.byteLength(layout.preamble);
    if (span.start > 0 && (span.start < preambleBytes || file.compression)) return undefined;
    const buildRow = await refinedRowBuilder(format, layout, warn);
    const parser = rowParser(format, layout, buildRow, {
      endsFile: span.end === file.range.end,
      skipChars: 0,
      banner: [],
    });
    const key = JSON.stringify(layout.table.columns);
    if (!earlier.has(key)) earlier.set(key, []);
    const bytes = { ...span, skipBytes: span.start === 0 ? preambleBytes : 0 };
    return new CsvCheck(kernel, { format, request, file, layout, parser, width, earlier: earlier.get(key)! }, bytes);
  };
}

interface CsvCheckSettings {
  readonly format: CsvFormat;
  readonly request: CsvRequest;
  readonly file: TextFile;
  readonly layout: CsvLayout;
  readonly parser: Parser;
  readonly width: number;
  readonly earlier: profiles.TextProfile[];
}

/** The values that the kernel counts without showing them, and the kind that the first of them had. */
interface Tally {
  readonly counter: number;
  readonly kind: profiles.ProfileKind;
}

class CsvCheck implements SplitCheck<CsvSummary>, KernelListener {
  readonly start: number;
  readonly end: number;
  readonly skipBytes: number;
  readonly allowsInPlace: boolean;
  private readonly table: TableProfile;
  private readonly columns: (ColumnForms | undefined)[];
  private readonly tallies: Tally[][];
  private readonly classifier = new TextClassifier({});
  private lastRow: string | undefined;

  constructor(
    private readonly kernel: Kernel,
    private readonly settings: CsvCheckSettings,
    bytes: Pick<SplitCheck<CsvSummary>, "start" | "end" | "skipBytes">,
  ) {
    const { format, request, file, layout, width, earlier } = settings;
    ({ start: this.start, end: this.end, skipBytes: this.skipBytes } = bytes);
    this.allowsInPlace = format.header ? isPlainHeader(layout) : layout.preamble === "" && file.charset.markBytes === 0;

    const profiler = new TableProfiler({}, request.wanted);
    profiler.begin(layout.table);
    profiler.add(new Array(width).fill(null));
    [this.table] = profiler.tables;
    this.columns = this.table.profiles.map((profile) =>
      profile && !request.isAllText ? { forms: new Set(), placeholders: new Set() } : undefined,
    );
    this.tallies = this.columns.map(() => []);

    const { delimiter, quote, comment } = layout.dialect;
    const byteOf = (text: string | false | undefined): number => (text ? Buffer.from(text)[0] : NO_BYTE);
    const firstName = layout.table.head[0]?.[0];
    const nameLength = firstName === undefined ? -1 : kernel.input.write(firstName);
    const maxRowBytes = Math.min(format.maxRecordBytes, INPUT_BYTES);
    const marks = [byteOf(delimiter), byteOf(quote), byteOf(comment)] as const;
    kernel.reportTo(this);
    kernel.calls.beginCsv(...marks, width, kernel.input.byteOffset, nameLength, maxRowBytes);
    for (const [at, column] of this.columns.entries()) {
      if (!column) continue;
      const isProse = earlier[at] !== undefined && profiles.hasBecomeProse(earlier[at]);
      this.table.profiles[at]!.isProse = isProse;
      kernel.calls.classifyColumn(at, isProse);
    }
  }

  scan(from: number, to: number): number {
    const { calls } = this.kernel;
    const stop = calls.scanCsv(from, to);
    if (calls.lastRowEnd.value > 0) this.lastRow = this.kernel.textAt(calls.lastRowStart.value, calls.lastRowEnd.value);
    return stop;
  }

  refusedAt(from: number): number {
    return this.kernel.calls.lastRowEnd.value || from;
  }

  onValue(at: number, signature: number, start: number, end: number, counter: number): number {
    const { format, layout } = this.settings;
    const [profile, { forms, placeholders }] = [this.table.profiles[at]!, this.columns[at]!];
    const { quote } = layout.dialect;
    const written = this.kernel.textAt(start, end);
    const text = quote && written.includes(quote) ? written.replaceAll(quote + quote, quote) : written;
    if (text === format.nullValue && !profile.isProse) return ACCEPTED;
    if (profile.counts.other === profiles.PROSE_COUNT - 1) this.settle(at);
    const kind = profiles.addText(profile, text, this.classifier, layout.table);
    if (counter) this.tallies[at].push({ counter, kind: kind! });
    if (kind === "placeholder" && placeholders.size < MAX_PLACEHOLDERS) {
      forms.add("placeholder");
      placeholders.add(text);
    } else if (!forms.has("other")) addForm(forms, signature, text);
    return profile.isProse ? UNREMARKABLE : ACCEPTED;
  }

  /** The real parser has the last word on such a row, and gives its warnings. */
  onRow(start: number, end: number): number {
    const text = this.kernel.textAt(start, end);
    const parsed: ParserOutput = { records: [], rejects: [] };
    this.settings.parser.push(`${text}\n`, parsed);
    return parsed.records.length === 1 && parsed.rejects.length === 0 ? ACCEPTED : REFUSED;
  }

  finish(): { records: number; summary: CsvSummary } {
    const { format, parser, earlier } = this.settings;
    const parsed: ParserOutput = { records: [], rejects: [] };
    if (this.lastRow !== undefined) parser.push(`${this.lastRow}\n`, parsed);
    parser.end(parsed);
    for (const [at, column] of this.columns.entries()) {
      if (!column) continue;
      this.settle(at);
      const { counts, hasUnread } = this.table.profiles[at]!;
      profiles.mergeProfile((earlier[at] ??= profiles.newProfile()), { ...profiles.newProfile(), counts, hasUnread });
    }
    const { table, columns } = this;
    const { header, quote, nullValue, schema } = format;
    const records = this.kernel.calls.csvRowCount.value;
    return { records, summary: { table, columns, records, format: { header, quote, nullValue, schema } } };
  }

  /** Adds the kernel's counts to a column's profile. */
  private settle(at: number): void {
    const { counts } = this.table.profiles[at]!;
    for (const { counter, kind } of this.tallies[at]) counts[kind] += this.kernel.takeCount(counter);
  }
}

/** Whether DuckDB, told to pass over a header, would pass over exactly what our reader does. */
function isPlainHeader({ preamble, table, dialect: { quote, delimiter } }: CsvLayout): boolean {
  const [, line] = /^([^\r\n\0]+)\r?\n$/.exec(preamble) ?? [];
  const [header] = table.head;
  if (line === undefined || header.length !== table.columns.length) return false;
  const fields = line.split(delimiter);
  const isPlain = (name: string, at: number): boolean =>
    !(quote && name.includes(quote)) && (fields[at] === name || fields[at] === `${quote}${name}${quote}`);
  return fields.length === header.length && header.every(isPlain);
}
