// What one field of text is, by itself.
import { parseNumber } from "../../formats/notation/numbers.js";
import type { Notation, Rewriter } from "../../formats/notation/options.js";
import { isPlaceholder } from "../../formats/notation/placeholders.js";
import { rewriterOf } from "../../formats/notation/rewrite.js";
import { commonMicrosOf } from "../files/common-times.js";
import { parseMicros } from "../files/value-parsers.js";

export const TEXT_KINDS = [
  "integer",
  "fraction",
  "nonFinite",
  "boolean",
  "day",
  "time",
  "placeholder",
  "other",
  // Such as 1.234, which is over a thousand where the decimal mark is a comma.
  "thousand",
  // Such as inf, which is a number only among numbers.
  "numberWord",
  // A leading zero or plus sign marks a code, such as 007 or +4420.
  "code",
  // These parse, but converting them may lose something, as with the part number 12E3 or with nanoseconds.
  "looseNumber",
  "looseTime",
] as const;

export type TextKind = (typeof TEXT_KINDS)[number];

export const INTEGER = /^(?:0|-?[1-9]\d*)$/;
const CODE = /^[+0]\d+$/;
const FRACTION = /^(?:-?(?:0|[1-9]\d*)?\.\d+(?:[eE][+-]?\d+)?|-?\d[eE][+-]\d+)$/;
const DAY = /^\d{4}-\d\d-\d\d$/;
const TIME = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6}0*)?(?:Z|[+-]\d\d(?::?\d\d)?)?)?$/;
const BOOLEAN = /^(?:true|false)$/i;
const NUMBER_START = /^[\d.,+-]/;
const MAX_WORD_LENGTH = "Infinity".length;

const [MINUS, POINT, ZERO, NINE] = [..."-.09"].map((character) => character.charCodeAt(0));

function endOfDigits(text: string, at: number): number {
  while (at < text.length && text.charCodeAt(at) >= ZERO && text.charCodeAt(at) <= NINE) at++;
  return at;
}

export class TextClassifier {
  /** The text that was classified last, in the plain form. */
  plain = "";
  private readonly asNumber: Rewriter | undefined;
  private readonly asDay: Rewriter | undefined;
  private readonly asTime: Rewriter | undefined;

  constructor(notation: Notation) {
    this.asNumber = rewriterOf("number", notation);
    this.asDay = notation.dateFormat === undefined ? undefined : rewriterOf("date", notation);
    this.asTime = rewriterOf("timestamp", notation);
  }

  /** `text` is trimmed, and not empty. As in Spark, digits are a number even if they match a date pattern. */
  kindOf(text: string): TextKind {
    this.plain = text;
    const common = this.commonKindOf(text);
    if (common) return common;
    if (NUMBER_START.test(text)) {
      const kind = this.numberKindOf(text) ?? this.timeKindOf(text);
      return kind ?? (isPlaceholder(text) ? "placeholder" : "other");
    }
    if (text.length <= MAX_WORD_LENGTH) {
      if (BOOLEAN.test(text)) return "boolean";
      if (isPlaceholder(text)) return "placeholder";
      if (/^[ni]/i.test(text) && parseNumber(text) !== undefined) return wordKindOf(text);
    }
    return (this.asTime && this.timeKindOf(text)) ?? "other";
  }

  /** A fast path for plain numbers and ISO 8601, which spares most values the regular expressions. */
  private commonKindOf(text: string): TextKind | undefined {
    const start = text.charCodeAt(0) === MINUS ? 1 : 0;
    const end = endOfDigits(text, start);
    const wholeLength = end - start;
    if (wholeLength === 0) return undefined;
    if (text.charCodeAt(end) === MINUS && !this.asTime && commonMicrosOf(text) !== undefined) {
      return text.length === "2024-01-31".length ? "day" : "time";
    }
    if (text.charCodeAt(start) === ZERO) return undefined;
    if (end === text.length) return "integer";
    const scale = text.charCodeAt(end) === POINT && !this.asNumber ? endOfDigits(text, end + 1) - end - 1 : 0;
    if (scale === 0 || end + 1 + scale < text.length) return undefined;
    return scale === 3 && wholeLength <= 3 ? "thousand" : "fraction";
  }

  private numberKindOf(text: string): TextKind | undefined {
    const plain = this.asNumber ? this.asNumber(text) : text;
    if (plain === undefined) return undefined;
    this.plain = plain;
    if (INTEGER.test(plain)) return "integer";
    if (FRACTION.test(plain)) return "fraction";
    if (parseNumber(plain) === undefined) return undefined;
    return CODE.test(plain) ? "code" : /\d/.test(plain) ? "looseNumber" : wordKindOf(plain);
  }

  private timeKindOf(text: string): TextKind | undefined {
    const day = this.asDay?.(text);
    const plain = day !== undefined && day !== text ? day : this.asTime ? this.asTime(text) : text;
    if (plain === undefined || parseMicros(plain) === undefined) return undefined;
    this.plain = plain;
    return DAY.test(plain) ? "day" : TIME.test(plain) ? "time" : "looseTime";
  }
}

const wordKindOf = (text: string): TextKind => (/^(?:NaN|-?Infinity)$/.test(text) ? "nonFinite" : "numberWord");
