// Checks a job's value against its schema, and converts it to the form that avsc encodes. avsc's own checks do not name
// the field, drop a field that the schema lacks, and cannot choose between branches such as two records.
import { types } from "node:util";
import { MillraceError } from "../../support/errors.js";
import { nearName } from "../../support/options.js";
import { show } from "../../support/show.js";
import { validTextOf, valueTypeOf } from "../../support/value-types/index.js";
import { defaultValue } from "./defaults.js";
import { timeOfDayCount } from "./logical.js";
import { DEFAULT_MAX_DEPTH } from "./options.js";
import { type AvroType, describe, type RecordType, type UnionType } from "./types.js";
import { UncompiledRecordType } from "./uncompiled.js";

type Fields = Record<string, unknown>;

/** A value that its type cannot hold. The path is built as the error propagates, so a valid value pays nothing for it. */
class InvalidValue {
  path = "";
  constructor(readonly problem: string) {}
}

/** Gives what `type.avsc` encodes for the value, or throws an error that names the field. */
export function toAvscValue(type: AvroType, value: unknown): unknown {
  try {
    return convert(type, value, 0);
  } catch (error) {
    if (!(error instanceof InvalidValue)) throw error;
    const subject = error.path === "" ? "it" : `its field ${show(error.path.replace(/^\./, ""))}`;
    throw new MillraceError(
      `A record does not fit the Avro schema: ${subject} ${error.problem}. ` +
        `The record is ${show(value)}. Change it or the schema.`,
    );
  }
}

function convert(type: AvroType, given: unknown, depth: number): unknown {
  if (type.kind === "union") return convertUnion(type, given, depth);
  const value = storedForm(type, given);
  if (!hasShape(type, value)) throw wrongType(type, given);
  switch (type.kind) {
    case "null":
      return null;
    case "int":
      return Number(value);
    case "bytes":
    case "fixed":
      return Buffer.isBuffer(value) ? value : Buffer.from(value as Uint8Array);
    case "string":
      return wellFormed(value as string);
    case "enum":
      return type.avsc.symbols[type.symbols.indexOf(value as string)];
    case "array":
      return convertArray(type.items, value as unknown[], deeper(depth));
    case "map":
      return convertMap(type.items, value as object, deeper(depth));
    case "record":
      return convertRecord(type, value as Fields, deeper(depth));
    default:
      return value;
  }
}

/** avsc would write half of a surrogate pair as bytes that are not UTF-8. */
const wellFormed = (text: string): string => text.toWellFormed();

function storedForm(type: AvroType, value: unknown): unknown {
  if (type.logical) return type.logical.toStored(value);
  if (typeof value !== "object") return value;
  return (type.kind === "string" ? validTextOf(value) : timeOfDayCount(type.definition, value)) ?? value;
}

/** Whether a value is of the type, leaving aside what it holds. */
function hasShape(type: AvroType, value: unknown): boolean {
  switch (type.kind) {
    case "null":
      return value === null || value === undefined;
    case "boolean":
      return typeof value === "boolean";
    case "string":
      return typeof value === "string";
    case "int":
      return typeof value === "bigint" ? BigInt.asIntN(32, value) === value : isInt32(value);
    case "long":
      return typeof value === "bigint" ? BigInt.asIntN(64, value) === value : Number.isSafeInteger(value);
    case "float":
    case "double":
      return typeof value === "number";
    case "bytes":
      return types.isUint8Array(value);
    case "fixed":
      return types.isUint8Array(value) && value.length === type.size;
    case "enum":
      return type.symbols.includes(value as string);
    case "array":
      return Array.isArray(value);
    case "map":
      return isObject(value) || types.isMap(value);
    case "record":
      return isObject(value);
    case "union":
      return false;
  }
}

const isInt32 = (value: unknown): boolean => typeof value === "number" && (value | 0) === value;
const isObject = (value: unknown): boolean =>
  Object.prototype.toString.call(value) === "[object Object]" && !valueTypeOf(value);

function wrongType(type: AvroType, value: unknown): InvalidValue {
  const found = value === undefined ? "is missing" : `is ${show(value)}`;
  const isRounded = Number.isInteger(value) && !Number.isSafeInteger(value);
  return new InvalidValue(
    `${found}, but must be ${describe(type)}${isRounded ? " (a long this large must be a bigint)" : ""}`,
  );
}

function deeper(depth: number): number {
  if (depth >= DEFAULT_MAX_DEPTH) throw new InvalidValue(`nests more than ${DEFAULT_MAX_DEPTH} deep, or holds itself`);
  return depth + 1;
}

function within(segment: string, error: unknown): unknown {
  if (error instanceof InvalidValue) error.path = segment + error.path;
  return error;
}

/** Takes the first branch that holds the value without loss. */
function convertUnion(union: UnionType, value: unknown, depth: number): unknown {
  const { branches } = union;
  let firstError: InvalidValue | undefined;
  for (const branch of branches) {
    if (!hasShape(branch, storedForm(branch, value))) continue;
    const wouldRound = branch.kind === "float" && Math.fround(value as number) !== value;
    // A date or a decimal is text only if no branch has its own type.
    const isSpelled = branch.kind === "string" && typeof value === "object";
    if (isSpelled && branches.some((other) => other !== branch && hasShape(other, storedForm(other, value)))) continue;
    if (wouldRound && branches.some((other) => other !== branch && hasShape(other, value))) continue;
    try {
      return branch.avsc.wrap(convert(branch, value, depth));
    } catch (error) {
      if (!(error instanceof InvalidValue)) throw error;
      firstError ??= error;
    }
  }
  throw firstError ?? wrongType(union, value);
}

function convertArray(type: AvroType, items: readonly unknown[], depth: number): unknown[] {
  const converted: unknown[] = [];
  try {
    while (converted.length < items.length) converted.push(convert(type, items[converted.length], depth));
  } catch (error) {
    throw within(`[${converted.length}]`, error);
  }
  return converted;
}

function convertMap(type: AvroType, map: object, depth: number): [unknown, unknown][] {
  const entries: [unknown, unknown][] = types.isMap(map) ? [...map] : entriesOf(map as Fields);
  for (const entry of entries) {
    const key = entry[0];
    if (typeof key !== "string") throw new InvalidValue(`has the key ${show(key)}, but a map's keys must be strings`);
    try {
      entry[0] = wellFormed(key);
      entry[1] = convert(type, entry[1], depth);
    } catch (error) {
      throw within(`.${key}`, error);
    }
  }
  return entries;
}

/** `Object.entries` is slower on an object in V8's dictionary mode, such as a message's headers. */
const entriesOf = (fields: Fields): [string, unknown][] => Object.keys(fields).map((key) => [key, fields[key]]);

function convertRecord({ fields, avsc }: RecordType, record: Fields, depth: number): object {
  // Unknown fields come first, so that a misspelt name is reported as that, and a union moves on to its next record early.
  Object.keys(record).forEach((key, index) => {
    if (key === fields[index]?.name || record[key] === undefined || fields.some(({ name }) => name === key)) return;
    const near = nearName(
      key,
      fields.map(({ name }) => name),
    );
    throw within(`.${key}`, new InvalidValue(`is not in the schema${near ? `, which has ${show(near)}` : ""}`));
  });
  const values = fields.map(({ name, type, default: fallback }) => {
    const value = name in Object.prototype && !Object.hasOwn(record, name) ? undefined : record[name];
    try {
      return convert(type, value === undefined && fallback !== undefined ? defaultValue(type, fallback) : value, depth);
    } catch (error) {
      throw within(`.${name}`, error);
    }
  });
  return avsc instanceof UncompiledRecordType ? values : new avsc.recordConstructor(...values);
}
