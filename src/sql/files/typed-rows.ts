// Holds the records of JSON and CSV to a schema while they are parsed, so that a misfit is a bad record with its line.
import { jsonText } from "../../formats/index.js";
import { withLongNumbersAsText } from "../../formats/json/value.js";
import { show } from "../../support/show.js";
import { isStruct } from "../exchange/json-text.js";
import { type DataType, foldCase, type Schema, sparkTypeOf } from "../schema.js";
import type { Row } from "../values.js";
import { hasLeaf } from "./leaves.js";
import { leafParser } from "./value-parsers.js";

/** Gives the form in `carrier.ts`, in which a struct is an array, or `undefined` for a value that does not fit. */
type Fit = (value: unknown) => unknown;

const MAY_HOLD_LONG_NUMBER = /[\d.]{16}/;

export function fitOf(type: DataType): Fit {
  const fit = presentFitOf(type);
  return (value) => (value === null || value === undefined ? null : fit(value));
}

const allOrNone = (values: unknown[]): unknown[] | undefined => (values.includes(undefined) ? undefined : values);

function presentFitOf(type: DataType): Fit {
  if (type.kind === "array") {
    const fit = fitOf(type.element);
    return (value) => (Array.isArray(value) ? allOrNone(value.map(fit)) : undefined);
  }
  if (type.kind === "struct") {
    const fields = type.fields.map(({ name, type }) => ({ name, fit: fitOf(type) }));
    return (value) =>
      isStruct(value) ? allOrNone(fields.map(({ name, fit }) => fit(memberOf(value, name)))) : undefined;
  }
  if (type.kind === "map") {
    const [fitKey, fitValue] = [textFitOf(type.key), fitOf(type.value)];
    return (value) => {
      if (!isStruct(value)) return undefined;
      const entries = Object.entries(value).map(([key, item]) => [fitKey(key), fitValue(item)] as const);
      return entries.some((entry) => entry.includes(undefined)) ? undefined : new Map(entries);
    };
  }
  const parse = leafParser(type);
  return (value) => parse(typeof value === "string" ? value : Object.is(value, -0) ? "-0" : jsonText(value));
}

/** For a value that is always text, in which a nested one is JSON. */
export function textFitOf(type: DataType): (text: string) => unknown {
  const fit = presentFitOf(type);
  if (type.kind !== "array" && type.kind !== "map" && type.kind !== "struct") return fit;
  return (text) => {
    try {
      return fit(withLongNumbersAsText(text));
    } catch {
      return undefined;
    }
  };
}

/** SQL ignores the case of a name, so the schema's `id` finds a record's `ID`. */
function memberOf(record: Row, name: string): unknown {
  if (Object.hasOwn(record, name)) return record[name];
  const key = Object.keys(record).find((each) => each.length === name.length && foldCase(each) === foldCase(name));
  return key === undefined ? undefined : record[key];
}

function fitRow(schema: Schema, given: readonly unknown[], fits: readonly Fit[]): unknown[] | string {
  const row = fits.map((fit, at) => fit(given[at]));
  const at = row.indexOf(undefined);
  if (at < 0) return row;
  return `column ${show(schema[at].name)} holds ${show(given[at])}, which does not fit ${sparkTypeOf(schema[at].type)}`;
}

/** A field that the record lacks is null, and one that the schema lacks is left out. */
export function jsonRowFitter(schema: Schema): (value: unknown, text: string) => unknown[] | string {
  const fits = schema.map(({ type }) => fitOf(type));
  const needsDigits = hasLeaf(schema, "decimal");
  return (value, text) => {
    if (!isStruct(value)) return "it is not a JSON object";
    const record = needsDigits && MAY_HOLD_LONG_NUMBER.test(text) ? (withLongNumbersAsText(text) as Row) : value;
    return fitRow(
      schema,
      schema.map(({ name }) => memberOf(record, name)),
      fits,
    );
  };
}

export interface CsvFitting {
  readonly nullValue: string;
  /** Whether the job said that there is a header, so that one with other names than the schema's is no surprise. */
  readonly isHeaderStated: boolean;
}

/** Columns go by the header's names, or else by position. */
export function csvRowFitter(
  schema: Schema,
  { nullValue, isHeaderStated }: CsvFitting,
): (row: object, columns: readonly string[]) => unknown[] | string {
  const fits = schema.map(({ type }): Fit => {
    const fit = textFitOf(type);
    const isText = type.kind === "string";
    return (text) => (text === nullValue || (!isText && (text as string).trim() === "") ? null : fit(text as string));
  });
  let header: readonly string[] | undefined;
  let names: readonly string[] = [];
  return (row, columns) => {
    if (Array.isArray(row)) {
      while (row.length > schema.length && row.at(-1) === "") row.pop();
      if (row.length === schema.length) return fitRow(schema, row, fits);
      return `it has ${row.length} field${row.length === 1 ? "" : "s"}, but the schema has ${schema.length}`;
    }
    if (columns !== header) [header, names] = [columns, matchColumns(schema, columns, isHeaderStated)];
    return fitRow(
      schema,
      names.map((name) => (row as Row)[name]),
      fits,
    );
  };
}

export class HeaderMismatch extends Error {}

function matchColumns(schema: Schema, columns: readonly string[], isHeaderStated: boolean): readonly string[] {
  const found = schema.map(({ name }) => columns.find((column) => foldCase(column) === foldCase(name)));
  const missing = schema[found.indexOf(undefined)];
  if (!missing) return found as string[];
  const isInOrder = columns.length === schema.length && found.every((name, at) => !name || name === columns[at]);
  if (isHeaderStated && isInOrder) return columns;
  const cure = isHeaderStated
    ? "Give the schema the header's names"
    : "Pass { header: false } if that row is data, or { header: true } to name the columns by position";
  throw new HeaderMismatch(
    `the schema has the column ${show(missing.name)}, but its first row has ${show(columns)}. ${cure}`,
  );
}
