// Encodes records that have no schema, and infers one from them as it goes.
import { types } from "node:util";
import { show } from "../../support/show.js";
import type { Row } from "../values.js";
import { bytesText, dateText, doubleText, isList, isStruct, listText, mapText, stringText } from "./json-text.js";
import { ConversionError } from "./conversion-error.js";
import { newInferredType, childOf, widen, type InferredType, type InferredKind } from "./inferred-type.js";

export type RecordKind = "an object" | "an array" | "a plain value";

const MAX_DEPTH = 64;

export function sameForm(had: RecordKind | undefined, form: RecordKind | undefined): RecordKind | undefined {
  if (!had || !form || had === form) return had ?? form;
  throw new ConversionError(`is ${form}, and another is ${had}. Give them all one form with map.`);
}

export class InferringEncoder {
  readonly shape: InferredType = { ...newInferredType(), kind: "struct" };
  form: RecordKind | undefined;
  private readonly keyTexts = new Map<InferredType, string>();

  encode(record: unknown): string {
    if (record === null || record === undefined) return "{}";
    const form = Array.isArray(record) ? "an array" : isStruct(record) ? "an object" : "a plain value";
    this.form = sameForm(this.form, form);
    if (form === "an object") return this.struct(record as Row, this.shape, 0);
    if (!Array.isArray(record)) return `{${this.field("value", record, this.shape, 0)}}`;
    let text = "";
    for (let index = 0; index < record.length; index++) {
      text += (index > 0 ? "," : "") + this.field((POSITIONS[index] ??= `_${index + 1}`), record[index], this.shape, 0);
    }
    return `{${text}}`;
  }

  private struct(struct: Row, shape: InferredType, depth: number): string {
    let text = "";
    for (const name of Object.keys(struct))
      text += (text === "" ? "" : ",") + this.field(name, struct[name], shape, depth);
    return `{${text}}`;
  }

  private field(name: string, value: unknown, parent: InferredType, depth: number): string {
    const shape = childOf(parent, name);
    let keyText = this.keyTexts.get(shape);
    if (keyText === undefined) this.keyTexts.set(shape, (keyText = `${JSON.stringify(name)}:`));
    try {
      return keyText + this.value(value, shape, depth);
    } catch (error) {
      throw ConversionError.within(`.${name}`, error);
    }
  }

  private value(value: unknown, shape: InferredType, depth: number): string {
    if (value === null || value === undefined) return "null";
    widen(shape, kindOf(value));
    if (typeof value === "string") return stringText(value);
    if (typeof value === "number") return doubleText(value);
    if (typeof value !== "object") return shape.kind === "hugeint" ? `"${value}"` : `${value}`;
    if (shape.kind === "timestamp") return dateText(value as Date);
    if (shape.kind === "binary") return bytesText(value as Uint8Array);
    if (depth >= MAX_DEPTH)
      throw new ConversionError(`is nested over ${MAX_DEPTH} deep. Does the record contain itself?`);
    if (shape.kind === "struct") return this.struct(value as Row, shape, depth + 1);
    const encoderOf = (name: string) => (item: unknown) => this.value(item, childOf(shape, name), depth + 1);
    if (shape.kind === "array") return listText(value as unknown[], encoderOf("[]"));
    return mapText(value as Map<unknown, unknown>, encoderOf("key"), encoderOf("value"));
  }
}

/** The column names of a tuple (`_1`, `_2`, …), cached so that they are not built for each record. */
const POSITIONS: string[] = [];

export function kindOf(value: unknown): InferredKind {
  if (typeof value === "string") return "string";
  if (typeof value === "number") return Number.isSafeInteger(value) && !Object.is(value, -0) ? "integer" : "double";
  if (typeof value === "boolean") return "boolean";
  if (typeof value === "bigint") {
    if (Number.isSafeInteger(Number(value))) return "integer";
    if (BigInt.asIntN(64, value) === value) return "bigint";
    if (BigInt.asIntN(128, value) === value) return "hugeint";
  }
  if (isStruct(value)) return "struct";
  if (isList(value)) return "array";
  if (types.isDate(value)) return "timestamp";
  if (types.isUint8Array(value)) return "binary";
  if (types.isMap(value)) return "map";
  throw new ConversionError(`holds ${show(value)}, which SQL has no type for. Convert it, or leave it out, with map.`);
}
