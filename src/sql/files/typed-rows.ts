// Converts parsed values to a schema. It runs inside the parser, so that a conversion error is reported as a bad record
// with its line number.
import { jsonText } from "../../formats/index.js";
import { withLongNumbersAsText } from "../../formats/json/value.js";
import { show } from "../../support/show.js";
import { isStruct } from "../exchange/json-text.js";
import { type DataType, foldCase, type Schema, sparkTypeOf } from "../schema.js";
import type { Row } from "../values.js";
import { leafParser } from "./value-parsers.js";

/**
 * Returns the value in carrier form, with a struct as an array, or `undefined` if it cannot be converted to the type.
 */
export type Fit = (value: unknown) => unknown;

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

/** For a field that is always text, as in CSV. An array, a map or a struct is parsed from JSON. */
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
export function memberOf(record: Row, name: string): unknown {
  if (Object.hasOwn(record, name)) return record[name];
  const key = Object.keys(record).find((each) => each.length === name.length && foldCase(each) === foldCase(name));
  return key === undefined ? undefined : record[key];
}

export function fitRow(schema: Schema, given: readonly unknown[], fits: readonly Fit[]): unknown[] | string {
  const row = fits.map((fit, at) => fit(given[at]));
  const at = row.indexOf(undefined);
  if (at < 0) return row;
  return `column ${show(schema[at].name)} holds ${show(given[at])}, which does not fit ${sparkTypeOf(schema[at].type)}`;
}
