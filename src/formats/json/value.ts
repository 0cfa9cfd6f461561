import { errorMessage } from "../../support/errors.js";
import type { ParserOutput } from "../parser.js";
import type { JsonFormat } from "./options.js";

const MAY_BE_INEXACT = /\d{16}/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** Parses one record's text, and adds it to the records or the rejects. */
export function addJsonRecord(
  text: string,
  lineIndex: number,
  { maxDepth, refine }: JsonFormat,
  into: ParserOutput,
): void {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    return void into.rejects.push({ lineIndex, reason: `it is not valid JSON (${errorMessage(error)})`, text });
  }
  if (text.length > maxDepth * 2 && isDeeperThan(value, maxDepth)) {
    return void into.rejects.push({
      lineIndex,
      reason: `it is nested deeper than maxDepth, which is ${maxDepth}`,
      text,
    });
  }
  const exact = MAY_BE_INEXACT.test(text) ? withExactIntegers(text, value) : value;
  const record = refine ? refine(exact, text) : exact;
  if (refine && typeof record === "string") into.rejects.push({ lineIndex, reason: record, text });
  else into.records.push(record);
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

/** JSON.parse rounds integers beyond 2^53, such as ids. This parses the text again, with those as bigints. */
function withExactIntegers(text: string, rounded: unknown): unknown {
  let tag = "bigint:";
  const canonical = JSON.stringify(rounded);
  while (canonical.includes(tag)) tag += tag;
  const isInexact = (token: string): boolean => /^-?\d{16,}$/.test(token) && !Number.isSafeInteger(Number(token));
  const tagged = text.replace(STRING_OR_NUMBER, (token) => (isInexact(token) ? `"${tag}${token}"` : token));
  if (tagged.length === text.length) return rounded;
  return JSON.parse(tagged, (_name, value) =>
    typeof value === "string" && value.startsWith(tag) ? BigInt(value.slice(tag.length)) : value,
  );
}

/** Parses valid JSON, but keeps as a string each number with more digits than a double is sure to preserve. */
export function withLongNumbersAsText(text: string): unknown {
  return JSON.parse(
    text.replace(STRING_OR_NUMBER, (token) => (token[0] !== '"' && token.length > 15 ? `"${token}"` : token)),
  );
}
