// The signatures of numbers, days and times. Anything unusual gets none, and is left to the host.
import {
  CODE,
  HAS_OFFSET,
  HAS_TIME,
  IS_BEYOND_DATE,
  MOMENT,
  NEGATIVE,
  NO_SIGNATURE,
  NUMBER,
  ZERO_FRACTION,
} from "../protocol";
import { byteAt, COLON, digitsIn, firstBits, isDigit, matchesIn, MINUS, PLUS, POINT, SPACE, ZERO } from "./bytes";

/** A double keeps any number of this length. */
export const MAX_NUMBER_LENGTH = 15;

/** `length` is from 1 to `MAX_NUMBER_LENGTH`. With `dropsZeros`, those that end a fraction do not count. */
export function numberSignature(start: usize, length: i32, dropsZeros: bool): i32 {
  const bytes = v128.load(start);
  const signLength = i32(byteAt(start) === MINUS);
  const others = ~digitsIn(bytes) & firstBits(length) & ~signLength;
  const zeros = matchesIn(bytes, ZERO);
  const hasLeadingZero = (zeros >> signLength) & 1;
  const sign = NUMBER | (signLength * NEGATIVE);
  if (others === 0) {
    if (!hasLeadingZero) return length > signLength ? sign | ((length - signLength) << 4) : NO_SIGNATURE;
    return signLength ? NO_SIGNATURE : length === 1 ? NUMBER : CODE | length;
  }
  const point = ctz(others);
  const whole = point - signLength;
  const isPlain = (others & (others - 1)) === 0 && byteAt(start + point) === POINT && whole > 0 && point + 1 < length;
  if (!isPlain || (hasLeadingZero && whole > 1)) return NO_SIGNATURE;
  // The point is no zero, so the search for the last other byte ends there at the latest.
  const exactScale = 31 - clz(~zeros & firstBits(length)) - point;
  const scale = dropsZeros ? exactScale : length - point - 1;
  return sign | (i32(exactScale === 0) * ZERO_FRACTION) | ((whole - hasLeadingZero) << 4) | scale;
}

const DAY_LENGTH = 10;
const MINUTE_LENGTH = 16;
/** Where 2024-01-31T12:00 has digits. */
const MINUTE_DIGITS = 0b1101101101101111;
const LAST_DAYS = memory.data<u8>([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]);
const YEAR_ZERO: u32 = 0x30303030;
const LETTER_T = 0x54;
const LETTER_Z = 0x5a;

function pairAt(at: usize): u32 {
  return (byteAt(at) - ZERO) * 10 + byteAt(at + 1) - ZERO;
}

function isPairBelow(at: usize, limit: u32): bool {
  return isDigit(byteAt(at)) && isDigit(byteAt(at + 1)) && pairAt(at) < limit;
}

function isValidDay(start: usize): bool {
  const month = pairAt(start + 5);
  const day = pairAt(start + 8);
  if (load<u32>(start) === YEAR_ZERO || month - 1 >= 12 || day - 1 >= u32(byteAt(LAST_DAYS + month))) return false;
  if (month * 100 + day !== 229) return true;
  const year = pairAt(start + 2);
  return ((year === 0 ? pairAt(start) : year) & 3) === 0;
}

/** The flags of an offset such as +01, +0100 or +01:00, or -1 if it is something else. */
function offsetFlags(at: usize, length: i32): i32 {
  if ((byteAt(at) !== PLUS && byteAt(at) !== MINUS) || length < 3 || !isPairBelow(at + 1, 15)) return -1;
  if (length === 3) return HAS_OFFSET | IS_BEYOND_DATE;
  const hasMinutes = length === 5 || (length === 6 && byteAt(at + 3) === COLON);
  return hasMinutes && isPairBelow(at + length - 2, 60) ? HAS_OFFSET : -1;
}

/** Call it only if the fifth byte is a minus. */
export function momentSignature(start: usize, length: i32): i32 {
  if (length !== DAY_LENGTH && length < MINUTE_LENGTH) return NO_SIGNATURE;
  const wrong = (digitsIn(v128.load(start)) ^ MINUTE_DIGITS) & firstBits(min(length, MINUTE_LENGTH));
  if (wrong !== 0 || byteAt(start + 7) !== MINUS || !isValidDay(start)) return NO_SIGNATURE;
  if (length === DAY_LENGTH) return MOMENT | length;
  if ((byteAt(start + 10) !== LETTER_T && byteAt(start + 10) !== SPACE) || byteAt(start + 13) !== COLON) {
    return NO_SIGNATURE;
  }
  if (pairAt(start + 11) >= 24 || byteAt(start + 14) > ZERO + 5) return NO_SIGNATURE;
  let flags = MOMENT | HAS_TIME | length;
  if (length === MINUTE_LENGTH) return flags;
  if (length < 19 || byteAt(start + 16) !== COLON || !isPairBelow(start + 17, 60)) return NO_SIGNATURE;
  let at = 19;
  if (at < length && byteAt(start + at) === POINT) {
    const digits = min(ctz(~digitsIn(v128.load(start + at + 1))), length - at - 1);
    if (digits < 1 || digits > 6) return NO_SIGNATURE;
    if (digits > 3) flags |= IS_BEYOND_DATE;
    at += 1 + digits;
  }
  if (at === length || (at + 1 === length && byteAt(start + at) === LETTER_Z)) return flags;
  const offset = offsetFlags(start + at, length - at);
  return offset < 0 ? NO_SIGNATURE : flags | offset;
}
