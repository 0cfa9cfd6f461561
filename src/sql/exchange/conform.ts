// Checks and encodes values against a declared schema, and throws for any that the schema would truncate or round.
import { types } from "node:util";
import { show } from "../../support/show.js";
import {
  compareDecimal,
  type Decimal,
  DECIMAL,
  validTextOf,
  valueTextOf,
  valueTypeOf,
} from "../../support/value-types/index.js";
import { sparkTypeOf, type DataType, type Schema } from "../schema.js";
import * as json from "./json-text.js";
import { ConversionError } from "./conversion-error.js";
import { dateMicrosOf, decimalTextOf, timestampMicrosOf } from "./value-scalars.js";

/** Returns undefined for a value that the type cannot hold. */
type TryEncode = (value: unknown) => string | undefined;

const INTEGER_BITS = { tinyint: 8, smallint: 16, int: 32, bigint: 64, hugeint: 128 };
const MAX_INTEGER_DIGITS = 39;

type Visitor = (value: unknown) => unknown;

/** Gives each column's visitor its value in a record. A null record has no values. */
export function recordWalker(schema: Schema, visitors: readonly Visitor[]): (record: unknown) => void {
  const walk = fieldWalker(schema, visitors);
  return (record) => {
    if (record === null || record === undefined || walk(schema.length === 1 && isBare(record) ? [record] : record))
      return;
    throw new ConversionError(
      `is ${show(record)}, but the schema has ${schema.length} columns. Give an object, or an array of that length.`,
    );
  };
}

/** A quick test that the usual values of a type pass. For any other value, the type's encoder decides. */
export function sureFitOf(type: DataType): (value: unknown) => boolean {
  const { kind } = type;
  if (kind === "decimal" && type.precision > type.scale) {
    const plain = new RegExp(`^-?\\d{1,${type.precision - type.scale}}(?:\\.\\d{0,${type.scale}})?$`);
    return (value) => (typeof value === "string" || typeof value === "number") && plain.test(`${value}`);
  }
  if (kind === "string") return (value) => typeof value === "string" && value.isWellFormed();
  if (kind === "boolean") return (value) => typeof value === "boolean";
  if (kind === "double") return (value) => typeof value === "number";
  if (kind === "binary") return types.isUint8Array;
  if (kind === "timestamp") return (value) => types.isDate(value) && !Number.isNaN(value.getTime());
  if (!(kind in INTEGER_BITS)) return () => false;
  const limit = 2 ** (INTEGER_BITS[kind as keyof typeof INTEGER_BITS] - 1);
  return (value) => Number.isSafeInteger(value) && (value as number) >= -limit && (value as number) < limit;
}

/** Throws for a value that the type cannot hold. */
export function checkerOf(type: DataType): (value: unknown) => void {
  const [encode, isSureToFit] = [encoderOf(type), sureFitOf(type)];
  return (value) => void (isSureToFit(value) || encode(value));
}

export const recordChecker = (schema: Schema): ((record: unknown) => void) =>
  recordWalker(
    schema,
    schema.map(({ type }) => checkerOf(type)),
  );

const isBare = (record: unknown): boolean => !Array.isArray(record) && !json.isStruct(record);

export function encoderOf(type: DataType): json.Encoder {
  const tryEncode = tryEncoderOf(type);
  return (value) => {
    const text = value === null || value === undefined ? "null" : tryEncode(value);
    if (text !== undefined) return text;
    throw new ConversionError(
      `holds ${show(value)}, which does not fit ${sparkTypeOf(type)}. Convert it with map, or change the schema.`,
    );
  };
}

function tryEncoderOf(type: DataType): TryEncode {
  switch (type.kind) {
    case "void":
      return () => undefined;
    case "boolean":
      return (value) => (typeof value === "boolean" ? `${value}` : undefined);
    case "string":
      return (value) => {
        const text = typeof value === "string" ? value : validTextOf(value);
        return typeof text === "string" ? json.stringText(text) : undefined;
      };
    case "binary":
      return (value) => (types.isUint8Array(value) ? json.bytesText(value) : undefined);
    case "timestamp":
      return (value) => timestampMicrosOf(value)?.toString();
    case "date":
      return (value) => dateMicrosOf(value)?.toString();
    case "float":
    case "double":
      return (value) => floatText(exactNumberOf(value), type.kind === "float");
    case "decimal":
      return (value) => decimalText(decimalTextOf(value) ?? value, type.precision, type.scale);
    case "array": {
      const element = encoderOf(type.element);
      return (value) => (json.isList(value) ? json.listText(value, element) : undefined);
    }
    case "map": {
      const [key, item] = [encoderOf(type.key), encoderOf(type.value)];
      return (value) => {
        const entries = types.isMap(value) ? value : json.isStruct(value) ? Object.entries(value) : undefined;
        return entries && json.mapText(entries, key, item);
      };
    }
    case "struct":
      return structEncoder(type.fields);
    default:
      return integerEncoder(INTEGER_BITS[type.kind]);
  }
}

/** Turns a Decimal into the number with the same digits, if there is one. Any other value is returned as it is. */
export function exactNumberOf(value: unknown): unknown {
  if (typeof value !== "object" || valueTypeOf(value)?.name !== DECIMAL.name) return value;
  const number = Number(valueTextOf(value));
  return compareDecimal(value as Decimal, String(number)) === 0 ? number : value;
}

/** The same for a bigint. */
export function exactIntegerOf(value: unknown): unknown {
  const text = typeof value === "object" && decimalText(decimalTextOf(value), MAX_INTEGER_DIGITS, 0);
  return text ? BigInt(text.slice(1, -2)) : value;
}

function integerEncoder(bits: number): TryEncode {
  const limit = 2 ** (bits - 1);
  return (given) => {
    const value = exactIntegerOf(given);
    if (typeof value !== "bigint" && !(typeof value === "number" && Number.isInteger(value))) return undefined;
    if (value < -limit || value >= limit) return undefined;
    return Number.isSafeInteger(value) ? `${value}` : `"${BigInt(value)}"`;
  };
}

/**
 * A FLOAT accepts a number that it holds exactly, or whose decimal digits survive the round trip, as those of 0.1 do.
 */
function floatText(value: unknown, isSingle: boolean): string | undefined {
  const number = typeof value === "bigint" && Number.isSafeInteger(Number(value)) ? Number(value) : value;
  if (typeof number !== "number") return undefined;
  const single = Math.fround(number);
  const fits = !isSingle || Object.is(single, number) || [6, 7, 8, 9].some((n) => +single.toPrecision(n) === number);
  return fits ? json.doubleText(number) : undefined;
}

function decimalText(value: unknown, precision: number, scale: number): string | undefined {
  if (typeof value !== "string" && typeof value !== "number" && typeof value !== "bigint") return undefined;
  const match = /^([+-]?)(?=\.?\d)(\d*)\.?(\d*)(?:e([+-]?\d{1,3}))?$/i.exec(String(value));
  if (!match) return undefined;
  const [, sign, whole, fraction, exponent = "0"] = match;
  const shift = scale - fraction.length + Number(exponent);
  const [digits, factor] = [BigInt(whole + fraction), 10n ** BigInt(Math.abs(shift))];
  if (shift < 0 && digits % factor !== 0n) return undefined;
  const unscaled = String(shift < 0 ? digits / factor : digits * factor);
  if (unscaled.length > precision) return undefined;
  const padded = unscaled.padStart(scale + 1, "0");
  return `"${sign}${padded.slice(0, padded.length - scale)}.${padded.slice(padded.length - scale)}"`;
}

function structEncoder(schema: Schema): TryEncode {
  let text = "";
  const appenders = schema.map(({ name, type }, index) => {
    const [prefix, encode] = [`${index > 0 ? "," : ""}${JSON.stringify(name)}:`, encoderOf(type)];
    return (value: unknown) => (text += prefix + encode(value));
  });
  const walk = fieldWalker(schema, appenders);
  return (value) => {
    text = "";
    return walk(value) ? `{${text}}` : undefined;
  };
}

/** Matches an object to the fields by key, and an array by position. Returns false for anything else. */
function fieldWalker(schema: Schema, visitors: readonly Visitor[]): (value: unknown) => boolean {
  const names = schema.map(({ name }) => name);
  const known = new Set(names);
  const isInherited = names.map((name) => name in Object.prototype);
  return (value) => {
    const isTuple = Array.isArray(value);
    if (isTuple ? value.length !== names.length : !json.isStruct(value)) return false;
    const struct = value as Record<string, unknown>;
    const extra = isTuple
      ? undefined
      : Object.keys(struct).find((key, at) => key !== names[at] && !known.has(key) && struct[key] !== undefined);
    if (extra !== undefined) {
      throw new ConversionError(
        `has the key ${show(extra)}, which the schema lacks. Add it there, or leave it out with map.`,
      );
    }
    for (let index = 0; index < names.length; index++) {
      const name = names[index];
      try {
        visitors[index](
          isTuple ? value[index] : isInherited[index] && !Object.hasOwn(struct, name) ? null : struct[name],
        );
      } catch (error) {
        throw ConversionError.within(`.${name}`, error);
      }
    }
    return true;
  };
}
