import { randomUUID } from "node:crypto";
import { errorMessage } from "../../support/errors.js";
import type { ParserOutput } from "../parser.js";
import type { JsonFormat } from "./options.js";

const MAY_BE_INEXACT = /\d{16}/;
const MAY_BE_NON_FINITE = /NaN|Infinity/;
const STRING = String.raw`"[^"\\]*(?:\\.[^"\\]*)*"`;
const NON_FINITE = String.raw`(?<![\w.+-])-?(?:NaN|Infinity)`;
const STRING_OR_NON_FINITE = new RegExp(`${STRING}|${NON_FINITE}`, "g");
const STRING_OR_NUMBER = new RegExp(String.raw`${STRING}|-?\d[\d.eE+-]*|${NON_FINITE}`, "g");
const STRING_OR_BRACKET = new RegExp(String.raw`${STRING}|[[\]{}]`, "g");
/** Marks the strings that stand for numbers. It is random, so that no file has it. */
const TAG = randomUUID();

/** Parses one record's text, and adds it to the records or the rejects. */
export function addJsonRecord(text: string, lineIndex: number, format: JsonFormat, into: ParserOutput): void {
  if (!addIfJson(text, lineIndex, format, into)) rejectAsInvalid(text, lineIndex, into);
}

/** Like `addJsonRecord`, but adds nothing and returns false if the text is not one JSON value. */
export function addIfJson(text: string, lineIndex: number, format: JsonFormat, into: ParserOutput): boolean {
  const { maxDepth } = format;
  let value: unknown;
  let isExact = true;
  try {
    value = JSON.parse(text);
  } catch {
    if (!MAY_BE_NON_FINITE.test(text) || !isJson(text)) return false;
    value = JSON.parse(withoutNonFinite(text));
    isExact = false;
  }
  if (text.length > maxDepth * 2 && isDeeperThan(value, maxDepth)) {
    if (format.keepsDeepValues) return addIfJson(withDeepValuesAsText(text, maxDepth), lineIndex, format, into);
    into.rejects.push({ lineIndex, reason: `it is nested deeper than maxDepth, which is ${maxDepth}`, text });
    return true;
  }
  if (!isExact || MAY_BE_INEXACT.test(text)) value = withNumbers(text, exactNumberOf) ?? value;
  addValue(value, text, lineIndex, format, into);
  return true;
}

/**
 * Adds the value of a text as a record, unless the format's `refine` rejects it. Its position counts from the start of
 * the text, so each caller that has cut that text from a longer one shifts it.
 */
export function addValue(
  value: unknown,
  text: string,
  lineIndex: number,
  format: JsonFormat,
  into: ParserOutput,
): void {
  const record = format.refine ? format.refine(value, text) : value;
  if (format.refine && typeof record === "string") return void into.rejects.push({ lineIndex, reason: record, text });
  into.records.push(record);
  into.starts?.positions.push(0);
  into.places?.push({ lineIndex, text });
}

/** Parses JSON that has no NaN or Infinity, as `parseJson` does. */
export const parseStrictJson = (text: string): unknown =>
  MAY_BE_INEXACT.test(text) ? parseJson(text) : JSON.parse(text);

/** Parses valid JSON, which may have NaN and Infinity. An integer that a number would round is a bigint. */
export const parseJson = (text: string): unknown => withNumbers(text, exactNumberOf) ?? JSON.parse(text);

export function rejectAsInvalid(text: string, lineIndex: number, into: ParserOutput): void {
  const error = syntaxErrorOf(text);
  const reason = error === undefined ? "it is a part of a damaged record" : `it is not valid JSON (${error})`;
  into.rejects.push({ lineIndex, reason, text });
}

export const isJson = (text: string): boolean => syntaxErrorOf(text) === undefined;

function syntaxErrorOf(text: string): string | undefined {
  try {
    JSON.parse(withoutNonFinite(text));
    return undefined;
  } catch (error) {
    return errorMessage(error);
  }
}

/** Puts a zero for each NaN and Infinity, padded so that an error's position stays right. */
function withoutNonFinite(text: string): string {
  if (!MAY_BE_NON_FINITE.test(text)) return text;
  return text.replace(STRING_OR_NON_FINITE, (token) => (token[0] === '"' ? token : "0".padEnd(token.length)));
}

const isContainer = (value: unknown): value is object => typeof value === "object" && value !== null;

function isDeeperThan(value: unknown, maxDepth: number): boolean {
  let level = isContainer(value) ? [value] : [];
  for (let depth = 0; depth < maxDepth && level.length > 0; depth++) {
    const next: object[] = [];
    for (const container of level) for (const item of Object.values(container)) if (isContainer(item)) next.push(item);
    level = next;
  }
  return level.length > 0;
}

/** Turns each array or object below `maxDepth` into a string that holds its JSON. */
export function withDeepValuesAsText(text: string, maxDepth: number): string {
  let [result, done, depth] = ["", 0, 0];
  for (const { 0: token, index } of text.matchAll(STRING_OR_BRACKET)) {
    if ((token === "[" || token === "{") && depth++ === maxDepth) {
      result += text.slice(done, index);
      done = index;
    } else if ((token === "]" || token === "}") && --depth === maxDepth) {
      result += JSON.stringify(text.slice(done, index + 1));
      done = index + 1;
    }
  }
  return result + text.slice(done);
}

/** The value of a number that JSON.parse would reject, or of an integer, such as an id, that it would round. */
export function exactNumberOf(token: string): number | bigint | undefined {
  if (MAY_BE_NON_FINITE.test(token)) return Number(token);
  return /^-?\d{16,}$/.test(token) && !Number.isSafeInteger(Number(token)) ? BigInt(token) : undefined;
}

/**
 * Parses valid JSON, with `valueOf` choosing the value of each number for which it does not return `undefined`. Returns
 * `undefined` if there is no such number. The standard reviver of Node 20 is not given a number's text.
 */
export function withNumbers(text: string, valueOf: (token: string) => unknown): unknown {
  const values: unknown[] = [];
  const tagged = text.replace(STRING_OR_NUMBER, (token) => {
    const value = token[0] === '"' ? undefined : valueOf(token);
    return value === undefined ? token : `"${TAG}${values.push(value) - 1}"`;
  });
  if (values.length === 0) return undefined;
  return JSON.parse(tagged, (_name, value) =>
    typeof value === "string" && value.startsWith(TAG) ? values[Number(value.slice(TAG.length))] : value,
  );
}

/** Parses valid JSON, but keeps as a string each number with more digits than a double is sure to preserve. */
export function withLongNumbersAsText(text: string): unknown {
  const isKept = (token: string): boolean => token[0] !== '"' && (token.length > 15 || MAY_BE_NON_FINITE.test(token));
  return JSON.parse(text.replace(STRING_OR_NUMBER, (token) => (isKept(token) ? `"${token}"` : token)));
}
