import { inspect } from "node:util";
import { valueTypeOf } from "./value-types/index.js";

/** A value, short enough for an error message, with control codes escaped. */
export function show(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.length > 80 ? `${value.slice(0, 80)}…` : value);
  const type = valueTypeOf(value);
  if (type) return `${type.name}(${asOneLine(type.textOf(value as object))})`;
  const text = inspect(value, { depth: 1, maxArrayLength: 5, maxStringLength: 40, breakLength: Infinity });
  // A class may print itself as a plain number, as big.js does.
  const name = typeof value === "object" && value && inspect.custom in value ? (value as object).constructor?.name : "";
  return name && !text.includes(name) ? `${name}(${text})` : text;
}

/** Text from a file or a socket may hold control codes, which a terminal would obey. Line ends and tabs stay. */
export function asPlainText(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]|\p{Bidi_Control}/gu, (code) => {
    const hex = code.charCodeAt(0).toString(16);
    return hex.length > 2 ? `\\u${hex.padStart(4, "0")}` : `\\x${hex.padStart(2, "0")}`;
  });
}

/** What a terminal obeys or is misled by: C0 and C1 controls, line separators, and marks that reorder text. */
const CONTROLS = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;

export function escapeControls(text: string): string {
  return text.replace(CONTROLS, (code) => `\\u${code.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** Plain text that cannot start a line of its own in a log. */
export function asOneLine(text: string): string {
  return escapeControls(asPlainText(text).replaceAll("\n", "\\n").replaceAll("\t", "\\t"));
}

/** `JSON.stringify` escapes only the C0 controls. The text still parses to the same value. */
export function safeJson(value: unknown): string {
  return escapeControls(JSON.stringify(value));
}
