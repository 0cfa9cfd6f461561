// A dead letter's `text` is for people, and does not always say what the record was: `(a,1)` may be a pair or a string.
// So the letter also keeps what it takes to make the record again.
import { inspect, isDeepStrictEqual, types } from "node:util";
import { deserialize, serialize } from "node:v8";
import { parseJson } from "./json/value.js";
import type { BadRecord } from "./read.js";
import { deadLetterText, jsonText } from "./record-text.js";

const PACKED = "v8:";

/**
 * `"string"` if it is `text`, `"parsed"` if `text` is its JSON, and otherwise the record itself, packed. It is `undefined` for a record that
 * would not come back the same, such as an instance of a class.
 */
export function keepRecord(record: unknown, text: string): string | undefined {
  if (record === text) return "string";
  if (survives(record, () => JSON.parse(text))) return "parsed";
  let packed!: Buffer;
  return survives(record, () => deserialize((packed = serialize(record))))
    ? PACKED + packed.toString("base64")
    : undefined;
}

/** The same for equal records, which V8 may pack differently. */
export function canonicalOf(kept: string | undefined): string | undefined {
  if (!kept?.startsWith(PACKED)) return kept;
  const whole = { depth: null, maxArrayLength: null, maxStringLength: null, breakLength: Infinity };
  return inspect(deserialize(Buffer.from(kept.slice(PACKED.length), "base64")), whole);
}

/** The record itself may be one that cannot leave its thread. */
export function withRecordKept(bad: BadRecord): BadRecord {
  if (!("record" in bad)) return bad;
  const { record, ...rest } = bad;
  return { ...rest, redrive: { ...rest.redrive, record: keepRecord(record, rest.text) } };
}

function survives(record: unknown, copy: () => unknown): boolean {
  try {
    return isDeepStrictEqual(copy(), record);
  } catch {
    return false;
  }
}

/** The record, with the user's edits to `text`, which shows its `field` if there is one. Throws if they make no sense. */
export function restoreRecord(kept: string, text: string, field?: string): unknown {
  if (kept === "string") return text;
  if (kept === "parsed") return parseJson(text);
  const record = deserialize(Buffer.from(kept.slice(PACKED.length), "base64")) as Record<string, unknown>;
  return field === undefined ? withText(record, text) : { ...record, [field]: withText(record[field], text) };
}

function withText(value: unknown, text: string): unknown {
  if (text === deadLetterText(value)) return value;
  if (typeof value === "string" || types.isUint8Array(value) || types.isDate(value)) return withJson(value, text);
  return Array.isArray(value) && text.startsWith("(") ? withTupleText(value, text) : withJson(value, parseJson(text));
}

/** A tuple's text has no quotes, so an edit is understood only if it lies within one item. */
function withTupleText(items: readonly unknown[], text: string): unknown[] {
  const texts = items.map(deadLetterText);
  const readings = items.flatMap((item, at) => {
    const before = `(${[...texts.slice(0, at), ""].join(",")}`;
    const after = `${["", ...texts.slice(at + 1)].join(",")})`;
    const fits = text.length >= before.length + after.length && text.startsWith(before) && text.endsWith(after);
    return fits ? [items.with(at, withText(item, text.slice(before.length, -after.length)))] : [];
  });
  if (readings.length === 1) return readings[0];
  throw new SyntaxError('more than one item of the tuple has changed, so write it as a JSON array, such as ["a",1]');
}

/** JSON has no dates, bytes or bigints, so each part keeps the type that it had. */
function withJson(value: unknown, edited: unknown): unknown {
  if (jsonText(value) === jsonText(edited) && value !== undefined) return value;
  if (typeof value === "bigint" && Number.isInteger(edited)) return BigInt(edited as number);
  if (typeof edited === "string") {
    if (types.isUint8Array(value)) return Buffer.from(edited, "base64");
    if (!types.isDate(value)) return edited;
    if (Number.isNaN(Date.parse(edited))) throw new SyntaxError(`${JSON.stringify(edited)} is not a date`);
    return new Date(edited);
  }
  if (typeof value !== "object" || value === null || typeof edited !== "object" || edited === null) return edited;
  if (types.isSet(value) && Array.isArray(edited)) return new Set(edited);
  if (types.isMap(value)) return new Map(Array.isArray(edited) ? edited : Object.entries(edited));
  const parts = value as Record<string, unknown>;
  if (Array.isArray(edited)) return edited.map((item, at) => withJson(parts[at], item));
  return Object.fromEntries(Object.entries(edited).map(([name, item]) => [name, withJson(parts[name], item)]));
}
