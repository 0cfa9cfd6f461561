// Checks the strings of JSON, and tells ordinary text from text that may stand for a number or for null.
import { NO_SIGNATURE, QUOTED, TEXT } from "../protocol";
import { areEqual, byteAt, isDigit, LOWER, LOWER_E, MINUS, repeated, SPACE } from "./bytes";
import { MAX_NUMBER_LENGTH, momentSignature, numberSignature } from "./signatures";

export const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const LOWER_A = 0x61;
const LOWER_U = 0x75;

/** Bit n stands for the letter n of the alphabet. These follow a backslash: b, f, n, r and t. */
const ESCAPED_LETTERS = (1 << 1) | (1 << 5) | (1 << 13) | (1 << 17) | (1 << 19);
/** Every placeholder, NaN and Infinity that begins with a letter begins with i, m, n, t or u. */
const DOUBTFUL_LETTERS = (1 << 8) | (1 << 12) | (1 << 13) | (1 << 19) | (1 << 20);
const LONGEST_PLACEHOLDER = 8;

export let hasEscapes = false;
let findsMoments = false;

/** Without a schema a day or a time is only text, and telling that takes far less work. */
export function findMoments(isWanted: bool): void {
  findsMoments = isWanted;
}

function isLetterIn(byte: i32, letters: i32): bool {
  return u32(byte - LOWER_A) < 26 && ((letters >> (byte - LOWER_A)) & 1) === 1;
}

/** The code unit of an escape such as \u00e9, or -1. */
function codeUnitAt(at: usize): i32 {
  if (byteAt(at) !== BACKSLASH || byteAt(at + 1) !== LOWER_U) return -1;
  let unit = 0;
  for (let place: usize = 2; place < 6; place++) {
    const byte = byteAt(at + place);
    if (!isDigit(byte) && !isLetterIn(byte | LOWER, 0b111111)) return -1;
    unit = unit * 16 + (byte & 15) + (isDigit(byte) ? 0 : 9);
  }
  return unit;
}

/** Returns 0 for a bad escape, and for half of a surrogate pair, which the reader warns of. */
function endOfEscape(at: usize): usize {
  const byte = byteAt(at + 1);
  if (byte === QUOTE || byte === BACKSLASH || byte === 0x2f || isLetterIn(byte, ESCAPED_LETTERS)) return at + 2;
  const unit = codeUnitAt(at);
  if (unit < 0 || (unit & 0xfc00) === 0xdc00) return 0;
  if ((unit & 0xfc00) !== 0xd800) return at + 6;
  return (codeUnitAt(at + 6) & 0xfc00) === 0xdc00 ? at + 12 : 0;
}

/** The address of the closing quote of a string whose text begins at `at`, or 0 if it is not valid. */
export function endOfString(at: usize): usize {
  hasEscapes = false;
  while (at !== 0) {
    const bytes = v128.load(at);
    const controls = i8x16.eq(i8x16.min_u(bytes, repeated(SPACE - 1)), bytes);
    const others = v128.or(i8x16.eq(bytes, repeated(QUOTE)), i8x16.eq(bytes, repeated(BACKSLASH)));
    const marks = i8x16.bitmask(v128.or(controls, others));
    if (marks === 0) {
      at += 16;
      continue;
    }
    at += ctz(marks);
    if (byteAt(at) === QUOTE) break;
    hasEscapes = true;
    at = byteAt(at) === BACKSLASH ? endOfEscape(at) : 0;
  }
  return at;
}

const KNOWN_BITS = 10;
const KNOWN_BYTES = 32;
/** Short strings, each with its closing quote, that the host has found to be ordinary text. */
const KNOWN = memory.data(KNOWN_BYTES << KNOWN_BITS, 16);

function knownSlotOf(start: usize, length: i32): usize {
  const head = load<u64>(start) << (64 - 8 * min(length + 1, 8));
  return KNOWN + usize(((head + length) * 0x9e3779b97f4a7c15) >>> (64 - KNOWN_BITS)) * KNOWN_BYTES;
}

export function rememberText(start: usize, length: i32): void {
  if (length < KNOWN_BYTES) memory.copy(knownSlotOf(start, length), start, length + 1);
}

/** Whether a string has a letter that no number, code or escape has, after a start that no placeholder has. */
function isIdentifier(start: usize, length: i32): bool {
  if (!isDigit(byteAt(start)) || hasEscapes) return false;
  for (let at = 1; at < length; at++) {
    const lower = byteAt(start + at) | LOWER;
    if (u32(lower - LOWER_A) < 26 && lower !== LOWER_E) return true;
  }
  return false;
}

function unusualSignature(start: usize, length: i32): i32 {
  const first = byteAt(start);
  if (u32((first | LOWER) - LOWER_A) < 26 && !hasEscapes) {
    const isLong = length > LONGEST_PLACEHOLDER && i8(byteAt(start + LONGEST_PLACEHOLDER)) > i8(SPACE);
    if (isLong || isDigit(byteAt(start + length - 1))) return TEXT;
  } else if (first === MINUS || isDigit(first)) {
    const isMoment = length >= 10 && byteAt(start + 4) === MINUS && isDigit(byteAt(start + 3));
    if (isMoment && !findsMoments && !hasEscapes) return TEXT;
    let signature = NO_SIGNATURE;
    if (isMoment) signature = momentSignature(start, length);
    else if (length <= MAX_NUMBER_LENGTH) signature = numberSignature(start, length, false);
    if (signature !== NO_SIGNATURE) return signature | QUOTED;
    if (isIdentifier(start, length)) return TEXT;
  } else if (first >= 0xc3 && first !== 0xe1 && first !== 0xe2 && first !== 0xef) {
    // The other first bytes begin Unicode's spaces and dashes.
    if (first !== 0xe3 || byteAt(start + 1) !== 0x80) return TEXT;
  }
  return length < KNOWN_BYTES && areEqual(start, knownSlotOf(start, length), length + 1) ? TEXT : NO_SIGNATURE;
}

/** Call it right after `endOfString`. */
export function stringSignature(start: usize, length: i32): i32 {
  if (isLetterIn(byteAt(start) | LOWER, ~DOUBTFUL_LETTERS)) return TEXT;
  return length === 0 ? QUOTED : unusualSignature(start, length);
}
