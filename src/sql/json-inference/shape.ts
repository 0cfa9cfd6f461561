// A summary of the JSON values that were seen at one place in the records. It is plain data, so a worker can send it.
import { isPlaceholder } from "../../formats/notation/placeholders.js";
import { jsonText, LongNumber } from "../../formats/record-text.js";
import { MAX_STREAMED_LIST_DEPTH } from "../exchange/wire.js";
import { foldCase } from "../schema.js";
import { addDigits, type Digits, mergeDigits, noDigits, SAFE_DIGITS } from "../text-inference/digits.js";
import type { Example } from "../text-inference/profile.js";

export type ValueKind =
  | "boolean"
  | "array"
  | "object"
  // An integer that a double holds, that 64 bits hold, that 128 bits hold, and any other.
  | "int"
  | "bigint"
  | "hugeint"
  | "endless"
  | "fraction"
  // A fraction with all the digits that a double has, and one that a double would round.
  | "full"
  | "long"
  | "nonFinite"
  // These are strings: "12.5", "NaN", "NA", "007", and any other.
  | "quotedNumber"
  | "quotedNonFinite"
  | "placeholder"
  | "code"
  | "text";

export interface Shape {
  readonly counts: Partial<Record<ValueKind, number>>;
  readonly examples: Partial<Record<ValueKind | "illFormed" | "deep", Example>>;
  /** Of the numbers, quoted or not. */
  readonly digits: Digits;
  readonly placeholders: Example[];
  /** Of the arrays' items. */
  items?: Shape;
  /** The objects' members, by their keys in lower case. */
  members?: Map<string, Member>;
  /** Of the values of the keys that `members` had no room for. */
  overflow?: Shape;
}

/** The keys that differ only in case. */
export interface Member {
  readonly spellings: Map<string, Shape>;
  /** How many objects had one. */
  count: number;
  /** Whether an object had two. */
  clashes: boolean;
  /** The number of the last object that had one. */
  lastObject: number;
}

const MAX_MEMBERS = 20_000;
const MAX_DEPTH = 64;
const MAX_PLACEHOLDERS = 8;
const MAX_EXAMPLE_CHARS = 100;
const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+(?:[eE][+-]?\d{1,2})?)?$/;

export const newShape = (): Shape => ({ counts: {}, examples: {}, digits: noDigits(), placeholders: [] });

export const countOf = ({ counts }: Shape, kinds: readonly ValueKind[]): number =>
  kinds.reduce((sum, kind) => sum + (counts[kind] ?? 0), 0);

/** An empty string is what many programs write for a missing number. */
export const isMissing = (text: string): boolean => text.trim() === "" || isPlaceholder(text.trim());

/** `path` is the file to name in warnings. Returns the kind that the value was counted as, unless it is null. */
export function addValue(shape: Shape, value: unknown, path: string, depth = 0, listDepth = 0): ValueKind | undefined {
  if (value === null || value === undefined) return undefined;
  const isDeep = depth > MAX_DEPTH || (Array.isArray(value) && listDepth >= MAX_STREAMED_LIST_DEPTH);
  let kind = kindOf(value, shape.digits);
  if (isDeep && (kind === "array" || kind === "object")) {
    kind = "text";
    shape.examples.deep ??= { text: "", path };
  }
  const count = (shape.counts[kind] = (shape.counts[kind] ?? 0) + 1);
  if (count === 1) shape.examples[kind] = exampleOf(value, path);
  if (kind === "placeholder") addPlaceholder(shape, { text: value as string, path });
  if (typeof value === "string" && !value.isWellFormed()) shape.examples.illFormed ??= exampleOf(value, path);
  if (kind === "array") {
    for (const item of value as unknown[]) addValue((shape.items ??= newShape()), item, path, depth + 1, listDepth + 1);
  } else if (kind === "object") {
    for (const key of Object.keys(value)) {
      addValue(shapeOfKey(shape, key, count), (value as Record<string, unknown>)[key], path, depth + 1, listDepth);
    }
  }
  return kind;
}

function exampleOf(value: unknown, path: string): Example {
  const isContainer = typeof value === "object" && !(value instanceof LongNumber);
  const text = isContainer
    ? Array.isArray(value)
      ? "[…]"
      : "{…}"
    : typeof value === "string"
      ? value
      : jsonText(value);
  return { text: text.slice(0, MAX_EXAMPLE_CHARS), path };
}

function kindOf(value: unknown, digits: Digits): ValueKind {
  if (typeof value === "boolean") return "boolean";
  if (typeof value === "string") return kindOfText(value, digits);
  if (typeof value === "number" && !Number.isFinite(value)) return "nonFinite";
  if (typeof value === "object" && !(value instanceof LongNumber)) return Array.isArray(value) ? "array" : "object";
  const text = jsonText(value);
  const isInteger = typeof value === "bigint" || (Number.isSafeInteger(value) && !Object.is(value, -0));
  addDigits(digits, text, isInteger);
  if (typeof value === "bigint") {
    return BigInt.asIntN(64, value) === value ? "bigint" : BigInt.asIntN(128, value) === value ? "hugeint" : "endless";
  }
  if (value instanceof LongNumber) return "long";
  return isInteger ? "int" : text.length > SAFE_DIGITS + 1 ? "full" : "fraction";
}

function kindOfText(text: string, digits: Digits): ValueKind {
  if (text.length <= SAFE_DIGITS && NUMBER.test(text)) {
    addDigits(digits, text, !text.includes("."));
    return "quotedNumber";
  }
  if (text === "NaN" || text === "Infinity" || text === "-Infinity") return "quotedNonFinite";
  return isMissing(text) ? "placeholder" : /^\s*[+0]\d+\s*$/.test(text) ? "code" : "text";
}

function addPlaceholder({ placeholders }: Shape, example: Example): void {
  const isNew = placeholders.length < MAX_PLACEHOLDERS && placeholders.every(({ text }) => text !== example.text);
  if (isNew) placeholders.push(example);
}

function shapeOfKey(shape: Shape, key: string, objectNumber: number): Shape {
  const member = memberOf(shape, foldCase(key));
  if (member?.lastObject === objectNumber) member.clashes = true;
  else if (member) Object.assign(member, { count: member.count + 1, lastObject: objectNumber });
  return spellingOf(shape, member, key);
}

/** Returns `undefined` if there are too many. */
function memberOf(shape: Shape, folded: string): Member | undefined {
  const members = (shape.members ??= new Map<string, Member>());
  if (!members.has(folded) && members.size < MAX_MEMBERS) {
    members.set(folded, { spellings: new Map(), count: 0, clashes: false, lastObject: 0 });
  }
  return members.get(folded);
}

function spellingOf(shape: Shape, member: Member | undefined, key: string): Shape {
  if (!member) return (shape.overflow ??= newShape());
  if (!member.spellings.has(key)) member.spellings.set(key, newShape());
  return member.spellings.get(key)!;
}

/** The shapes of the objects' values, whatever their keys. */
export function innerShapesOf({ members, overflow }: Shape): Shape[] {
  const shapes = [...(members?.values() ?? [])].flatMap(({ spellings }) => [...spellings.values()]);
  return overflow ? [...shapes, overflow] : shapes;
}

export function mergedShape(shapes: readonly Shape[]): Shape {
  if (shapes.length === 1) return shapes[0];
  const merged = newShape();
  for (const shape of shapes) mergeInto(merged, shape);
  return merged;
}

function mergeInto(shape: Shape, other: Shape): void {
  for (const [kind, count] of Object.entries(other.counts) as [ValueKind, number][]) {
    shape.counts[kind] = (shape.counts[kind] ?? 0) + count;
  }
  Object.assign(shape.examples, { ...other.examples, ...shape.examples });
  mergeDigits(shape.digits, other.digits);
  for (const example of other.placeholders) addPlaceholder(shape, example);
  if (other.items) mergeInto((shape.items ??= newShape()), other.items);
  if (other.overflow) mergeInto((shape.overflow ??= newShape()), other.overflow);
  for (const [folded, { spellings, count, clashes }] of other.members ?? []) {
    const member = memberOf(shape, folded);
    if (member) Object.assign(member, { count: member.count + count, clashes: member.clashes || clashes });
    for (const [key, inner] of spellings) mergeInto(spellingOf(shape, member, key), inner);
  }
}
