// Converts parsed values to a schema. It runs inside the parser, so that a conversion error is reported as a bad record
// with its line number.
import { jsonText } from "../../formats/index.js";
import { withLongNumbersAsText } from "../../formats/json/value.js";
import { notationHint } from "../../formats/notation/detect.js";
import type { Notation } from "../../formats/notation/options.js";
import { nullValueHint } from "../../formats/notation/placeholders.js";
import { show } from "../../support/show.js";
import { isStruct } from "../exchange/json-text.js";
import { type DataType, foldCase, type Schema, sparkTypeOf } from "../schema.js";
import type { Row } from "../values.js";
import { keyTestsOf } from "./sql-names.js";
import { leafParser, notatedKindOf } from "./value-parsers.js";

/**
 * Returns the value in carrier form, with a struct as an array, or `undefined` if it cannot be converted to the type.
 */
export type ValueConverter = (value: unknown) => unknown;

export function valueConverter(type: DataType, notation?: Notation): ValueConverter {
  const convert = nonNullConverter(type, notation);
  return (value) => (value === null || value === undefined ? null : convert(value));
}

const allOrNone = (values: unknown[]): unknown[] | undefined => (values.includes(undefined) ? undefined : values);

function nonNullConverter(type: DataType, notation?: Notation): ValueConverter {
  if (type.kind === "array") {
    const convert = valueConverter(type.element, notation);
    return (value) => (Array.isArray(value) ? allOrNone(value.map(convert)) : undefined);
  }
  if (type.kind === "struct") {
    const converters = type.fields.map(({ type }) => valueConverter(type, notation));
    const membersOf = membersReader(type.fields);
    return (value) =>
      isStruct(value) ? allOrNone(membersOf(value).map((member, at) => converters[at](member))) : undefined;
  }
  if (type.kind === "map") {
    const [convertKey, convertValue] = [textConverter(type.key), valueConverter(type.value, notation)];
    return (value) => {
      if (!isStruct(value)) return undefined;
      const entries = Object.entries(value).map(([key, item]) => [convertKey(key), convertValue(item)] as const);
      return entries.some((entry) => entry.includes(undefined)) ? undefined : new Map(entries);
    };
  }
  const parse = leafParser(type, notation);
  return (value) => parse(plainTextOf(value));
}

function plainTextOf(value: unknown): string {
  if (typeof value === "number") return Object.is(value, -0) ? "-0" : String(value);
  return typeof value === "string" ? value : jsonText(value);
}

/** For a field that is always text, as in CSV. An array, a map or a struct is parsed from JSON. */
function textConverter(type: DataType, notation?: Notation): (text: string) => unknown {
  if (type.kind !== "array" && type.kind !== "map" && type.kind !== "struct") return leafParser(type, notation);
  const convert = nonNullConverter(type);
  return (text) => {
    try {
      return convert(withLongNumbersAsText(text));
    } catch {
      return undefined;
    }
  };
}

/** The options that bear on every field of CSV. Plain data. */
export interface TextSettings {
  readonly notation: Notation;
  /** If it is set, the reader has made that text null, and an empty field is an empty string. */
  readonly nullValue: string | undefined;
}

/** For a field of CSV, where a blank is null. */
export function fieldConverter(type: DataType, { notation, nullValue }: TextSettings): (text: string) => unknown {
  if (type.kind === "string") return (text) => (text === "" && nullValue === undefined ? null : text);
  const convert = textConverter(type, notation);
  return (text) => (text.trim() === "" ? null : convert(text));
}

/** What to add to the reason why a field of CSV does not fit its type: the option that would read it, if any. */
export const fieldHint = (type: DataType, text: string): string =>
  notationHint(notatedKindOf(type), text) + nullValueHint(text);

/** SQL ignores the case of a name, so the schema's `id` finds a record's `ID`. */
export function memberOf(record: Row, name: string, ignoresPadding = false): unknown {
  if (Object.hasOwn(record, name)) return record[name];
  let padded: unknown;
  for (const key of Object.keys(record)) {
    if (key.length === name.length && foldCase(key) === foldCase(name)) return record[key];
    if (ignoresPadding && key.length > name.length && isPadded(key) && foldCase(key.trim()) === foldCase(name)) {
      padded ??= record[key];
    }
  }
  return padded;
}

const isVisibleAscii = (code: number): boolean => code > 0x20 && code < 0x7f;

export const isPadded = (key: string): boolean =>
  !(isVisibleAscii(key.charCodeAt(0)) && isVisibleAscii(key.charCodeAt(key.length - 1))) && key !== key.trim();

/** Returns the function that finds a record's value for each field of a schema. */
export function membersReader(schema: Schema): (record: Row) => unknown[] {
  const keyTests = keyTestsOf(schema.map(({ name }) => name));
  // A padded key that is a field of its own does not also fill the plain one.
  const twins = new Set(schema.flatMap(({ name }) => (isPadded(name) ? foldCase(name.trim()) : [])));
  const ignoresPadding = schema.map(({ name }) => !twins.has(foldCase(name)));
  return (record) =>
    schema.map(({ name }, at) => {
      const [member, isKey] = [memberOf(record, name, ignoresPadding[at]), keyTests[at]];
      const key = member === undefined && isKey ? Object.keys(record).find(isKey) : undefined;
      return key === undefined ? member : record[key];
    });
}

export function convertRow(
  schema: Schema,
  given: readonly unknown[],
  converters: readonly ValueConverter[],
  hintFor: (type: DataType, value: never) => string = () => "",
): unknown[] | string {
  const row = converters.map((convert, at) => convert(given[at]));
  const at = row.indexOf(undefined);
  if (at < 0) return row;
  const { name, type } = schema[at];
  return `column ${show(name)} holds ${show(given[at])}, which does not fit ${sparkTypeOf(type)}${hintFor(type, given[at] as never)}`;
}
