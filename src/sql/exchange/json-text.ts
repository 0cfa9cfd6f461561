// Encodes nested values as JSON, in the form that the SQL in `wire.ts` decodes.
import { types } from "node:util";
import { show } from "../../support/show.js";
import { valueTypeOf } from "../../support/value-types/index.js";
import type { Row } from "../values.js";
import { ConversionError } from "./conversion-error.js";

export type Encoder = (value: unknown) => string;

// eslint-disable-next-line no-control-regex
const NEEDS_ESCAPE = /["\\\x00-\x1f\ud800-\udfff]/;

export function stringText(value: string): string {
  if (!NEEDS_ESCAPE.test(value)) return `"${value}"`;
  if (value.isWellFormed()) return JSON.stringify(value);
  throw new ConversionError(`${loneSurrogateDetail(value)}. Use toWellFormed().`);
}

export const loneSurrogateDetail = (value: unknown): string =>
  `holds ${show(value)}, with half of a surrogate pair, which UTF-8 lacks`;

export function doubleText(value: number): string {
  if (!Number.isFinite(value)) return `"${value}"`;
  if (Object.is(value, -0)) return "-0.0";
  return Math.abs(value) > Number.MAX_SAFE_INTEGER ? value.toExponential() : `${value}`;
}

export function bytesText(value: Uint8Array): string {
  return `"${Buffer.from(value.buffer, value.byteOffset, value.length).toString("base64")}"`;
}

export function listText(items: Iterable<unknown>, encode: Encoder): string {
  let text = "";
  try {
    for (const item of items) text += text === "" ? encode(item) : `,${encode(item)}`;
  } catch (error) {
    throw ConversionError.within("[]", error);
  }
  return `[${text}]`;
}

export function mapText(entries: Iterable<[unknown, unknown]>, encodeKey: Encoder, encodeValue: Encoder): string {
  const keys = new Set<string>();
  return listText(entries, (entry) => {
    const [key, value] = entry as [unknown, unknown];
    if (key === null || key === undefined) throw new ConversionError("has a null key, which a map in SQL cannot have.");
    const keyText = encodeKey(key);
    if (keys.has(keyText)) throw new ConversionError(`has the key ${show(key)} twice, which a map in SQL cannot have.`);
    keys.add(keyText);
    return `{"key":${keyText},"value":${encodeValue(value)}}`;
  });
}

/** Whether a value is an object that its own keys describe fully, unlike a Date or a RegExp. */
export function isStruct(value: unknown): value is Row {
  if (typeof value !== "object" || value === null) return false;
  return (
    value.constructor === Object || (Object.prototype.toString.call(value) === "[object Object]" && !valueTypeOf(value))
  );
}

export function isList(value: unknown): value is Iterable<unknown> {
  return Array.isArray(value) || types.isSet(value) || (types.isTypedArray(value) && !types.isUint8Array(value));
}
