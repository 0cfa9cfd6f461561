// The numbers that pass between the WebAssembly kernel and its host. Both compile this file.

/** The most bytes that the kernel checks at once. A longer record is left to the reader. */
export const INPUT_BYTES = 512 * 1024;
/** The most columns of CSV, or different paths of keys in JSON. */
export const MAX_COLUMNS = 1000;

// What a call of the host returns. A scan returns `REFUSED` too, or else the address at which it stopped.
export const REFUSED = 0;
export const ACCEPTED = 1;
/** Accepted, and the kernel need not show the host such a value again. */
export const UNREMARKABLE = 2;

// A signature describes how a value is written. The values of a column that have one signature get one type, so the
// kernel shows the host only the first, and counts the others. The host sees every value that has no signature.
export const NO_SIGNATURE = 0;
export const SIGNATURE_BITS = 14;
export const KIND_MASK = 7 << 11;
/** In JSON, the value is a string. */
export const QUOTED = 1 << 10;

/** The low byte holds the number of digits before the point, and after it. */
export const NUMBER = 1 << 11;
export const NEGATIVE = 1 << 9;
export const ZERO_FRACTION = 1 << 8;

/** Digits after a leading zero. The low bits hold the length. */
export const CODE = 2 << 11;

/** A valid day or time in ISO 8601. The low bits hold the length. */
export const MOMENT = 3 << 11;
export const HAS_TIME = 1 << 9;
export const HAS_OFFSET = 1 << 8;
/** It has an offset with no minutes, or more than milliseconds, so a `Date` cannot hold it. */
export const IS_BEYOND_DATE = 1 << 7;

export const TRUE = 4 << 11;
export const FALSE = TRUE + 1;
export const OBJECT = TRUE + 2;
export const ARRAY = TRUE + 3;
/** Text that is known to be no number, code or placeholder. */
export const TEXT = TRUE + 4;
