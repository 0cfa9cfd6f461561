import { types } from "node:util";
import { MillraceError } from "../../support/errors.js";
import { nearName } from "../../support/options.js";
import { show } from "../../support/show.js";
import { defaultValue } from "./defaults.js";
import type { Long } from "./input.js";
import { DEFAULT_MAX_DEPTH } from "./options.js";
import type { Output } from "./output.js";
import { type AvroType, describe, type RecordType } from "./schema.js";

type Fields = Record<string, unknown>;

/** A value that its type cannot hold. The path grows on the way out, so a value that fits pays nothing for it. */
class Misfit {
  path = "";
  constructor(readonly problem: string) {}
}

/** Appends a value. One that does not fit is an error that names the field, and leaves the output as it was. */
export function encode(type: AvroType, value: unknown, output: Output): void {
  const start = output.length;
  try {
    write(type, value, output, 0);
  } catch (error) {
    output.length = start;
    if (!(error instanceof Misfit)) throw error;
    const subject = error.path === "" ? "it" : `its field ${show(error.path.replace(/^\./, ""))}`;
    throw new MillraceError(
      `A record does not fit the Avro schema: ${subject} ${error.problem}. ` +
        `The record is ${show(value)}. Change it or the schema.`,
    );
  }
}

function write(type: AvroType, given: unknown, output: Output, depth: number): void {
  if (type.kind === "union") return writeUnion(type, given, output, depth);
  const value = storedForm(type, given);
  if (!hasShape(type, value)) throw wrongType(type, given);
  switch (type.kind) {
    case "null":
      return;
    case "boolean":
      return output.boolean(value as boolean);
    case "int":
    case "long":
      return output.long(value as Long);
    case "float":
      return output.float(value as number);
    case "double":
      return output.double(value as number);
    case "bytes":
      return output.bytes(value as Uint8Array);
    case "fixed":
      return output.fixed(value as Uint8Array);
    case "string":
      return output.string(value as string);
    case "enum":
      return output.long(type.symbols.indexOf(value as string));
    case "array":
      return writeArray(type.items, value as unknown[], output, deeper(depth));
    case "map":
      return writeMap(type.items, value as object, output, deeper(depth));
    case "record":
      return writeRecord(type, value as Fields, output, deeper(depth));
  }
}

const storedForm = (type: AvroType, value: unknown): unknown => (type.logical ? type.logical.toStored(value) : value);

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
const isObject = (value: unknown): boolean => Object.prototype.toString.call(value) === "[object Object]";

function wrongType(type: AvroType, value: unknown): Misfit {
  const found = value === undefined ? "is missing" : `is ${show(value)}`;
  const isRounded = Number.isInteger(value) && !Number.isSafeInteger(value);
  return new Misfit(
    `${found}, but must be ${describe(type)}${isRounded ? " (a long this large must be a bigint)" : ""}`,
  );
}

function deeper(depth: number): number {
  if (depth >= DEFAULT_MAX_DEPTH) throw new Misfit(`nests more than ${DEFAULT_MAX_DEPTH} deep, or holds itself`);
  return depth + 1;
}

function within(step: string, error: unknown): unknown {
  if (error instanceof Misfit) error.path = step + error.path;
  return error;
}

/** Takes the first branch that holds the value without loss. */
function writeUnion(union: AvroType & { kind: "union" }, value: unknown, output: Output, depth: number): void {
  const { branches } = union;
  const start = output.length;
  let nearest: Misfit | undefined;
  for (let index = 0; index < branches.length; index++) {
    const branch = branches[index];
    if (!hasShape(branch, storedForm(branch, value))) continue;
    const wouldRound = branch.kind === "float" && Math.fround(value as number) !== value;
    if (wouldRound && branches.some((other) => other !== branch && hasShape(other, value))) continue;
    try {
      output.long(index);
      return write(branch, value, output, depth);
    } catch (error) {
      if (!(error instanceof Misfit)) throw error;
      output.length = start;
      nearest ??= error;
    }
  }
  throw nearest ?? wrongType(union, value);
}

function writeArray(type: AvroType, items: readonly unknown[], output: Output, depth: number): void {
  if (items.length > 0) output.long(items.length);
  for (let index = 0; index < items.length; index++) {
    try {
      write(type, items[index], output, depth);
    } catch (error) {
      throw within(`[${index}]`, error);
    }
  }
  output.long(0);
}

function writeMap(type: AvroType, map: object, output: Output, depth: number): void {
  const entries: [unknown, unknown][] = types.isMap(map) ? [...map] : Object.entries(map);
  if (entries.length > 0) output.long(entries.length);
  for (const [key, value] of entries) {
    if (typeof key !== "string") throw new Misfit(`has the key ${show(key)}, but a map's keys must be strings`);
    output.string(key);
    try {
      write(type, value, output, depth);
    } catch (error) {
      throw within(`.${key}`, error);
    }
  }
  output.long(0);
}

function writeRecord({ fields }: RecordType, record: Fields, output: Output, depth: number): void {
  // First, so that a slip in a name is told as that, and a union tries its next record before doing any work.
  Object.keys(record).forEach((key, index) => {
    if (key === fields[index]?.name || record[key] === undefined || fields.some(({ name }) => name === key)) return;
    const near = nearName(
      key,
      fields.map(({ name }) => name),
    );
    throw within(`.${key}`, new Misfit(`is not in the schema${near ? `, which has ${show(near)}` : ""}`));
  });
  for (const { name, type, default: fallback } of fields) {
    const value = name in Object.prototype && !Object.hasOwn(record, name) ? undefined : record[name];
    try {
      write(type, value === undefined && fallback !== undefined ? defaultValue(type, fallback) : value, output, depth);
    } catch (error) {
      throw within(`.${name}`, error);
    }
  }
}
