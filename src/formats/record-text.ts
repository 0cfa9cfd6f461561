import { inspect, types } from "node:util";
import { MillraceError } from "../support/errors.js";
import { show } from "../support/show.js";
import { valueTextOf } from "../support/value-types/index.js";
import { hollowReasonOf } from "./hollow.js";

/** Deep enough for real data, and well within the stack. This limit also catches a circular record. */
const MAX_DEPTH = 1000;
const INSPECTED_DEPTH = 100;

/** A number of a JSON text that has more digits than a double keeps. */
export class LongNumber {
  constructor(readonly text: string) {}

  /** So that it is not taken for a plain object. */
  get [Symbol.toStringTag](): string {
    return "LongNumber";
  }

  [inspect.custom](): string {
    return this.text;
  }
}

/** Formats a record as Spark's users expect: a string as it is, an array as `(a,b)`, an object as JSON. */
export function recordText(record: unknown): string {
  return typeof record === "string" ? record : textAt(record, 0);
}

/** The text of any record, even one that contains itself or whose own methods throw. */
export function deadLetterText(record: unknown): string {
  for (const textOf of [recordText, JSON.stringify]) {
    try {
      return textOf(record) ?? String(record);
    } catch {
      // Try the next way: JSON.stringify allows deeper nesting than recordText, and inspect accepts anything.
    }
  }
  const whole = { maxArrayLength: null, maxStringLength: null, breakLength: Infinity, compact: true };
  return inspect(record, { ...whole, depth: INSPECTED_DEPTH, customInspect: false });
}

/**
 * Like JSON.stringify, but it also writes bigints, maps, sets, bytes and non-finite numbers, so that no data is lost.
 */
export function jsonText(value: unknown): string {
  return jsonAt(value, 0) ?? "null";
}

function textAt(value: unknown, depth: number): string {
  if (typeof value !== "object" || value === null) return String(value);
  if (Array.isArray(value)) {
    checkDepth(value, depth);
    let text = "(";
    for (let at = 0; at < value.length; at++) text += (at > 0 ? "," : "") + textAt(value[at], depth + 1);
    return `${text})`;
  }
  if (types.isDate(value)) return value.toJSON() ?? "Invalid Date";
  if (types.isUint8Array(value)) return base64(value);
  return valueTextOf(value) ?? (hasOwnText(value) ? String(value) : (jsonAt(value, depth) ?? "null"));
}

/** Whether the value overrides `Object.prototype.toString`. This also works for objects from another realm. */
function hasOwnText(value: object): boolean {
  if (typeof value.toString !== "function" || types.isTypedArray(value)) return false;
  let owner = value;
  while (!Object.hasOwn(owner, "toString")) owner = Object.getPrototypeOf(owner);
  return Object.getPrototypeOf(owner) !== null;
}

function jsonAt(value: unknown, depth: number): string | undefined {
  if (typeof value === "bigint") return String(value);
  if (typeof value === "number") return Number.isFinite(value) ? String(value) : `"${value}"`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  if (value instanceof LongNumber) return value.text;
  checkDepth(value, depth);
  if (Array.isArray(value)) return `[${Array.from(value, (item) => jsonAt(item, depth + 1) ?? "null").join(",")}]`;
  const substitute =
    Object.getPrototypeOf(value) === Object.prototype && !("toJSON" in value) ? value : substituteFor(value);
  if (substitute !== value) return jsonAt(substitute, depth + 1);
  let members = "";
  for (const name of Object.keys(value)) {
    const member = jsonAt((value as Record<string, unknown>)[name], depth + 1);
    if (member !== undefined) members += `${members === "" ? "" : ","}${JSON.stringify(name)}:${member}`;
  }
  return `{${members}}`;
}

/** The JSON substitute for an object whose content is not in its enumerable fields, such as a Map. */
function substituteFor(value: object): unknown {
  if (types.isUint8Array(value)) return base64(value);
  if ("toJSON" in value && typeof value.toJSON === "function") return value.toJSON();
  if (types.isSet(value) || types.isTypedArray(value)) return [...value];
  if (types.isMap(value)) {
    const entries = [...value];
    return entries.every(([key]) => typeof key === "string") ? Object.fromEntries(entries) : entries;
  }
  if (types.isRegExp(value) || types.isNativeError(value)) return String(value);
  if (types.isBoxedPrimitive(value)) return value.valueOf();
  return valueTextOf(value) ?? notHollow(value);
}

export function notHollow<Value extends object>(value: Value): Value {
  const reason = hollowReasonOf(value);
  if (!reason) return value;
  throw new MillraceError(`${show(value)} has no fields to write, since it ${reason}. Map it to plain data first.`);
}

function base64(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("base64");
}

function checkDepth(value: object, depth: number): void {
  if (depth <= MAX_DEPTH) return;
  throw new MillraceError(
    `A record contains itself, or is nested over ${MAX_DEPTH} deep, at ${show(value)}. Map it to plain data first.`,
  );
}
