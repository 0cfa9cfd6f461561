import { show } from "../../support/show.js";
import type { CsvColumnType } from "./options.js";

export interface CsvColumn {
  readonly name: string;
  readonly type: CsvColumnType;
}

/** Returns a row's record, or a string that says why the row is bad. */
export type RowBuilder = (fields: string[]) => object | string;

interface Conversion {
  readonly expected: string;
  /** Returns `undefined` if the text is not a value of the type. */
  convert(text: string): unknown;
}

const INTEGER = /^[+-]?\d+$/;
const NUMBER = /^[+-]?((\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|Infinity)$|^NaN$/;
const ISO_DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?)?$/;
const BOOLEANS = new Map(Object.entries({ true: true, false: false }));

export const isNumberText = (text: string): boolean => NUMBER.test(text);

function toDate(text: string): Date | undefined {
  const [, day, time = "00:00", zone = "Z"] = ISO_DATE.exec(text) ?? [];
  const date = new Date(`${day}T${time}${zone}`);
  // JavaScript would turn February 30 into a day in March.
  return !Number.isNaN(date.getTime()) && new Date(day).getUTCDate() === Number(day.slice(8)) ? date : undefined;
}

const CONVERSIONS: Record<Exclude<CsvColumnType, "string">, Conversion> = {
  number: { expected: "a number such as -1234.5", convert: (text) => (NUMBER.test(text) ? Number(text) : undefined) },
  integer: {
    expected: 'a whole number below 2^53 (the type "bigint" takes larger ones)',
    convert: (text) => (INTEGER.test(text) && Number.isSafeInteger(Number(text)) ? Number(text) : undefined),
  },
  bigint: { expected: "a whole number", convert: (text) => (INTEGER.test(text) ? BigInt(text) : undefined) },
  boolean: { expected: "true or false", convert: (text) => BOOLEANS.get(text.toLowerCase()) },
  date: { expected: "a date such as 2024-01-31 or 2024-01-31T12:00:00Z", convert: toDate },
};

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

/** `namedBy` says where the columns come from, for messages. */
export function rowBuilder(columns: readonly CsvColumn[], namedBy: "header" | "schema"): RowBuilder {
  const names = columns.map(({ name }) => name);
  const conversions = columns.map(({ type }) => (type === "string" ? undefined : CONVERSIONS[type]));
  // Copies of a template share one hidden class in V8, and a column named __proto__ becomes an ordinary field.
  const template: Record<string, unknown> = Object.fromEntries(names.map((name) => [name, null]));

  return (fields) => {
    while (fields.length > names.length && fields.at(-1) === "") fields.pop();
    if (fields.length !== names.length) {
      return `it has ${fields.length} field${fields.length === 1 ? "" : "s"}, but the ${namedBy} has ${names.length}`;
    }
    const row = { ...template };
    for (let at = 0; at < names.length; at++) {
      const conversion = conversions[at];
      const text = conversion ? fields[at].trim() : fields[at];
      const value = !conversion ? text : text === "" ? null : conversion.convert(text);
      if (value === undefined) return `column ${show(names[at])} holds ${show(text)}, not ${conversion?.expected}`;
      row[names[at]] = value;
    }
    return row;
  };
}
