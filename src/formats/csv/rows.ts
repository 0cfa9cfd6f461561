import { show } from "../../support/show.js";
import { notationHint } from "../notation/detect.js";
import { parseNumber } from "../notation/numbers.js";
import type { Notation } from "../notation/options.js";
import { nullValueHint } from "../notation/placeholders.js";
import { type NotatedKind, rewriterOf } from "../notation/rewrite.js";
import type { CsvColumnType, CsvFormat } from "./options.js";

export interface CsvColumn {
  readonly name: string;
  readonly type: CsvColumnType;
}

/** Returns a row's record, or a string that says why the row is bad. */
export type RowBuilder = (fields: string[]) => object | string;

interface Conversion {
  readonly expected: string;
  readonly kind?: NotatedKind;
  /** Takes text in the plain form. Returns `undefined` if it is not a value of the type. */
  convert(text: string): unknown;
}

/** A spreadsheet or pandas may write 12 as 12.0. */
const INTEGER = /^[+-]?\d+(?:\.0+)?$/;
const ISO_DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?)?$/;
const BOOLEANS = new Map(Object.entries({ true: true, false: false }));

function toDate(text: string): Date | undefined {
  const [, day, time = "00:00", zone = "Z"] = ISO_DATE.exec(text) ?? [];
  const date = new Date(`${day}T${time}${zone}`);
  // JavaScript would turn February 30 into a day in March.
  return !Number.isNaN(date.getTime()) && new Date(day).getUTCDate() === Number(day.slice(8)) ? date : undefined;
}

const CONVERSIONS: Record<CsvColumnType, Conversion | undefined> = {
  string: undefined,
  number: { expected: "a number such as -1234.5", kind: "number", convert: parseNumber },
  integer: {
    expected: 'a whole number below 2^53 (the type "bigint" takes larger ones)',
    kind: "number",
    convert: (text) => (INTEGER.test(text) && Number.isSafeInteger(Number(text)) ? Number(text) : undefined),
  },
  bigint: {
    expected: "a whole number",
    kind: "number",
    convert: (text) => (INTEGER.test(text) ? BigInt(text.split(".")[0]) : undefined),
  },
  boolean: { expected: "true or false", convert: (text) => BOOLEANS.get(text.toLowerCase()) },
  date: { expected: "a date such as 2024-01-31 or 2024-01-31T12:00:00Z", kind: "timestamp", convert: toDate },
};

export const notatedKindOf = ({ type }: CsvColumn): NotatedKind | undefined => CONVERSIONS[type]?.kind;

/** Returns `undefined` for a column whose text is its value. */
function converterOf(
  type: CsvColumnType,
  notation: Notation,
  nullValue: string | undefined,
): Conversion["convert"] | undefined {
  const conversion = CONVERSIONS[type];
  if (!conversion) return nullValue === undefined ? undefined : (field) => (field === nullValue ? null : field);
  const rewrite = rewriterOf(conversion.kind, notation);
  return (field) => {
    const text = field.trim();
    if (text === "" || text === nullValue) return null;
    const plain = rewrite ? rewrite(text) : text;
    return plain === undefined ? undefined : conversion.convert(plain);
  };
}

/** For a file with no header and no schema, whose rows may have any length. */
export function arrayBuilder({ nullValue }: CsvFormat): RowBuilder {
  if (nullValue === undefined) return (fields) => fields;
  return (fields) => fields.map((field) => (field === nullValue ? null : field));
}

/** Builds each row from only the fields at these positions, if any are given. */
export function including(positions: readonly number[] | undefined, build: RowBuilder): RowBuilder {
  if (!positions) return build;
  const needed = positions.at(-1)! + 1;
  return (fields) =>
    fields.length < needed
      ? `it has ${fields.length} of the ${needed} fields that includeFields needs`
      : build(positions.map((position) => fields[position]));
}

/** Rejects a row that equals the header, which a logging program may write again when it restarts. */
export function rejectingHeader(header: readonly string[], build: RowBuilder): RowBuilder {
  return (fields) =>
    fields.length === header.length && fields.every((field, at) => field.trim() === header[at].trim())
      ? "it repeats the header"
      : build(fields);
}

export function rowBuilder(columns: readonly CsvColumn[], format: CsvFormat, notation: Notation): RowBuilder {
  const { isPositional, nullValue } = format;
  const namedBy = format.header ? "header" : "schema";
  const names = columns.map(({ name }) => name);
  const converters = columns.map(({ type }) => converterOf(type, notation, nullValue));
  const keepsFields = isPositional && !converters.some(Boolean);
  // Copies of a template share one hidden class in V8, and a column named __proto__ becomes an ordinary field.
  const template: Record<string, unknown> = Object.fromEntries(names.map((name) => [name, null]));

  function reasonFor(at: number, text: string): string {
    const { expected, kind } = CONVERSIONS[columns[at].type]!;
    return `column ${show(names[at])} holds ${show(text)}, not ${expected}${notationHint(kind, text)}${nullValueHint(text)}`;
  }

  function valuesOf(fields: readonly string[]): unknown[] | string {
    const values = converters.map((convert, at) => (convert ? convert(fields[at]) : fields[at]));
    const at = values.indexOf(undefined);
    return at < 0 ? values : reasonFor(at, fields[at].trim());
  }

  // This runs for each row, so it must not hold a closure, for which V8 would allocate a context each time.
  return (fields) => {
    while (fields.length > names.length && fields.at(-1) === "") fields.pop();
    if (fields.length !== names.length) {
      return `it has ${fields.length} field${fields.length === 1 ? "" : "s"}, but the ${namedBy} has ${names.length}`;
    }
    if (keepsFields) return fields;
    if (isPositional) return valuesOf(fields);
    const row = { ...template };
    for (let at = 0; at < names.length; at++) {
      const convert = converters[at];
      const value = convert ? convert(fields[at]) : fields[at];
      if (value === undefined) return reasonFor(at, fields[at].trim());
      row[names[at]] = value;
    }
    return row;
  };
}
