// Infers the types of values that have no schema, and encodes nested ones as it goes.
import { types } from "node:util";
import { hollowReasonOf } from "../../formats/hollow.js";
import { show } from "../../support/show.js";
import { valueTextOf } from "../../support/value-types/index.js";
import type { Row } from "../values.js";
import { bytesText, doubleText, isList, isStruct, listText, mapText, stringText } from "./json-text.js";
import { ConversionError } from "./conversion-error.js";
import { childOf, widen, widenDigits, type InferredType, type InferredKind } from "./inferred-type.js";
import { checkPackageInstance } from "./package-instances.js";
import { digitsOfDecimal, kindOfScalar, plainDecimalText, timestampMicrosOf } from "./value-scalars.js";

export type RecordKind = "an object" | "an array" | "a plain value";

const MAX_DEPTH = 64;

export function sameForm(had: RecordKind | undefined, form: RecordKind | undefined): RecordKind | undefined {
  if (!had || !form || had === form) return had ?? form;
  throw new ConversionError(`is ${form}, and another is ${had}. Give them all one form with map.`);
}

export const formOf = (record: unknown): RecordKind =>
  Array.isArray(record) ? "an array" : isStruct(record) ? "an object" : "a plain value";

/** The JSON of a value, whose type `shape` is widened to hold. */
export function inferringText(value: unknown, shape: InferredType, depth: number): string {
  if (value === null || value === undefined) return "null";
  widen(shape, kindOf(value));
  if (typeof value === "string") return stringText(value);
  if (typeof value === "number") return doubleText(value);
  if (typeof value !== "object") return shape.kind === "hugeint" ? `"${value}"` : `${value}`;
  if (shape.kind === "timestamp" || shape.kind === "date") return `${timestampMicrosOf(value)}`;
  if (shape.kind === "string" || shape.kind === "decimal") return stringText(inferringScalarText(value, shape));
  if (shape.kind === "binary") return bytesText(value as Uint8Array);
  if (depth >= MAX_DEPTH)
    throw new ConversionError(`is nested over ${MAX_DEPTH} deep. Does the record contain itself?`);
  if (shape.kind === "struct") return structText(value as Row, shape, depth + 1);
  const encoderOf = (name: string) => (item: unknown) => inferringText(item, childOf(shape, name), depth + 1);
  if (shape.kind === "array") return listText(value as unknown[], encoderOf("[]"));
  return mapText(value as Map<unknown, unknown>, encoderOf("key"), encoderOf("value"));
}

/** The text of a value of a value type, in a column of strings or of decimals. */
export function inferringScalarText(value: unknown, shape: InferredType): string {
  if (shape.kind !== "decimal") return valueTextOf(value)!;
  widenDigits(shape, digitsOfDecimal(value));
  return plainDecimalText(value);
}

/** Without a schema, an object's columns are its enumerable fields. */
export function checkNotHollow(struct: object): void {
  const reason = hollowReasonOf(struct);
  if (reason) throw new ConversionError(`holds an object with no fields, since it ${reason}. Map it to plain data.`);
}

const keyTexts = new WeakMap<InferredType, string>();

function structText(struct: Row, parent: InferredType, depth: number): string {
  const knownCount = parent.children.size;
  let text = "";
  for (const name of Object.keys(struct)) {
    const shape = childOf(parent, name);
    let keyText = keyTexts.get(shape);
    if (keyText === undefined) keyTexts.set(shape, (keyText = `${JSON.stringify(name)}:`));
    try {
      text += (text === "" ? "" : ",") + keyText + inferringText(struct[name], shape, depth);
    } catch (error) {
      checkPackageInstance(struct);
      throw ConversionError.within(`.${name}`, error);
    }
  }
  if (parent.children.size > knownCount) checkPackageInstance(struct);
  return `{${text}}`;
}

export function kindOf(value: unknown): InferredKind {
  if (typeof value === "string") return "string";
  if (typeof value === "number") return Number.isSafeInteger(value) && !Object.is(value, -0) ? "integer" : "double";
  if (typeof value === "boolean") return "boolean";
  if (typeof value === "bigint") {
    if (Number.isSafeInteger(Number(value))) return "integer";
    if (BigInt.asIntN(64, value) === value) return "bigint";
    if (BigInt.asIntN(128, value) === value) return "hugeint";
  }
  if (isStruct(value)) {
    if (value.constructor !== Object) checkNotHollow(value);
    return "struct";
  }
  if (isList(value)) return "array";
  if (types.isDate(value)) return "timestamp";
  if (types.isUint8Array(value)) return "binary";
  if (types.isMap(value)) return "map";
  const kind = kindOfScalar(value);
  if (kind) return kind;
  throw new ConversionError(`holds ${show(value)}, which SQL has no type for. Convert it, or leave it out, with map.`);
}
