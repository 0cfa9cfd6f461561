// Tests on 16 bytes at once. Each gives a mask with a bit for each byte.

export const LF = 0x0a;
export const CR = 0x0d;
export const SPACE = 0x20;
export const PLUS = 0x2b;
export const MINUS = 0x2d;
export const POINT = 0x2e;
export const ZERO = 0x30;
export const COLON = 0x3a;
/** "true" and "fals", as they load from memory. */
export const TRUE_BYTES: u32 = 0x65757274;
export const FALS_BYTES: u32 = 0x736c6166;
/** The bit that makes an ASCII letter lower case. */
export const LOWER = 0x20;
export const LOWER_E = 0x65;

/** Each byte 16 times. Node 20 loads a vector in one instruction, and builds a constant one in four, in every use. */
const REPEATED = memory.data(256 * 16, 16);
for (let byte = 0; byte < 256; byte++) v128.store(REPEATED + byte * 16, i8x16.splat(i8(byte)));

export function repeated(byte: i32): v128 {
  return v128.load(REPEATED + byte * 16);
}

export function byteAt(at: usize): i32 {
  return load<u8>(at);
}

export function isDigit(byte: i32): bool {
  return u32(byte - ZERO) < 10;
}

export function digitsIn(bytes: v128): i32 {
  return i8x16.bitmask(i8x16.gt_s(repeated(128 + 10), i8x16.add(bytes, repeated(128 - ZERO))));
}

export function matchesIn(bytes: v128, byte: i32): i32 {
  return i8x16.bitmask(i8x16.eq(bytes, repeated(byte)));
}

/** The mask of the first `count` bytes. */
export function firstBits(count: i32): i32 {
  return (1 << count) - 1;
}

export function areEqual(a: usize, b: usize, length: i32): bool {
  for (; length > 16; length -= 16, a += 16, b += 16) {
    if (!i8x16.all_true(i8x16.eq(v128.load(a), v128.load(b)))) return false;
  }
  return (~i8x16.bitmask(i8x16.eq(v128.load(a), v128.load(b))) & firstBits(length)) === 0;
}
