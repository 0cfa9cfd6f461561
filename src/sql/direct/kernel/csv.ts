// Checks rows of CSV in the strict form of RFC 4180, whose lines end with LF or CRLF.
import { FALSE, MAX_COLUMNS, NO_SIGNATURE, REFUSED, TEXT, TRUE, UNREMARKABLE } from "../protocol";
import { areEqual, byteAt, CR, FALS_BYTES, LF, LOWER, LOWER_E, MINUS, repeated, SPACE, TRUE_BYTES } from "./bytes";
import { countValue } from "./counters";
import { onRow } from "./host";
import { MAX_NUMBER_LENGTH, momentSignature, numberSignature } from "./signatures";

const IGNORED = 0;
const CLASSIFIED = 1;
const PROSE = 2;
const MODES = memory.data(MAX_COLUMNS);
const MAX_NAME_BYTES = 16;
/** The start of the header's first name. */
const FIRST_NAME = memory.data(MAX_NAME_BYTES, 16);
const HASH = 0x23;

let delimiter = 0;
let quote = 0;
let commentByte = 0;
let width = 0;
let firstNameLength = 0;
let maxRowBytes: usize = 0;
/** The fields of an unfinished row that an earlier scan has counted. */
let countedFields = 0;

export let csvRowCount: f64 = 0;
export let lastRowStart: usize = 0;
export let lastRowEnd: usize = 0;

/** `name` is where the header's first name has been put. */
export function beginCsv(
  delimiterByte: i32,
  quoteByte: i32,
  comment: i32,
  fieldCount: i32,
  name: usize,
  nameLength: i32,
  maxBytes: usize,
): void {
  delimiter = delimiterByte;
  quote = quoteByte;
  commentByte = comment;
  width = fieldCount;
  firstNameLength = nameLength;
  maxRowBytes = maxBytes;
  memory.copy(FIRST_NAME, name, MAX_NAME_BYTES);
  memory.fill(MODES, u8(IGNORED), MAX_COLUMNS);
  countedFields = 0;
  csvRowCount = 0;
}

export function classifyColumn(column: i32, isProse: bool): void {
  store<u8>(MODES + column, isProse ? PROSE : CLASSIFIED);
}

function marksIn(at: usize, delimiters: v128, quotes: v128): u64 {
  const bytes = v128.load(at);
  const ends = v128.or(i8x16.eq(bytes, repeated(LF)), i8x16.eq(bytes, repeated(CR)));
  const others = v128.or(i8x16.eq(bytes, delimiters), i8x16.eq(bytes, quotes));
  return u64(i8x16.bitmask(v128.or(v128.or(ends, others), i8x16.eq(bytes, repeated(0)))));
}

/** A bit for each delimiter, quote, line end and NUL in 64 bytes. */
function marksAt(at: usize, delimiters: v128, quotes: v128): u64 {
  return (
    marksIn(at, delimiters, quotes) |
    (marksIn(at + 16, delimiters, quotes) << 16) |
    (marksIn(at + 32, delimiters, quotes) << 32) |
    (marksIn(at + 48, delimiters, quotes) << 48)
  );
}

function fieldSignature(start: usize, length: i32): i32 {
  if (length >= 10 && byteAt(start + 4) === MINUS) return momentSignature(start, length);
  const lower = load<u32>(start) | 0x20202020;
  if (length === 4 && lower === TRUE_BYTES) return TRUE;
  if (length === 5 && lower === FALS_BYTES && (byteAt(start + 4) | LOWER) === LOWER_E) return FALSE;
  return length <= MAX_NUMBER_LENGTH ? numberSignature(start, length, false) : NO_SIGNATURE;
}

/** Whether a row that begins with this field may be a comment or a repeated header. */
function isDoubtfulStart(start: usize, end: usize): bool {
  const first = byteAt(start);
  if (first === HASH || first === SPACE || first === commentByte) return true;
  return i32(end - start) === firstNameLength && areEqual(start, FIRST_NAME, min(firstNameLength, MAX_NAME_BYTES));
}

/** The input ends with an LF. Returns `to`, or the start of a row whose quoted field goes on beyond it. */
export function scanCsv(from: usize, to: usize): usize {
  const delimiters = repeated(delimiter);
  const quotes = repeated(quote);
  let base = from - 64;
  let marks: u64 = 0;
  let rowStart = from;
  let fieldStart = from;
  let quoteEnd: usize = 0;
  let column = 0;
  let isInQuotes = false;
  let isDoubtful = false;
  let isVisible = false;
  lastRowEnd = 0;
  while (rowStart < to) {
    while (marks === 0) marks = marksAt((base += 64), delimiters, quotes);
    const at = base + usize(ctz(marks));
    const mark = byteAt(at);
    marks &= marks - 1;
    if (mark === quote) {
      // A quote opens a field, or closes it, or follows another that it escapes.
      if (isInQuotes) quoteEnd = at + 1;
      else if (at !== fieldStart && at !== quoteEnd) return REFUSED;
      isInQuotes = !isInQuotes;
      continue;
    }
    if (mark === 0) return REFUSED;
    if (isInQuotes) {
      if (mark === delimiter) continue;
      isDoubtful = true;
      if (at + 1 < to) continue;
      countedFields = max(countedFields, column);
      return rowStart;
    }
    // This is the LF of a CRLF.
    if (at < fieldStart) continue;

    let start = fieldStart;
    let end = at;
    if (quoteEnd > fieldStart) {
      if (quoteEnd !== at) return REFUSED;
      start++;
      end--;
    }
    fieldStart = at + 1;
    if (mark !== delimiter) {
      if (mark === CR && byteAt(fieldStart++) !== LF) return REFUSED;
      if (at === rowStart) {
        rowStart = fieldStart;
        continue;
      }
    }

    if (column === width) return REFUSED;
    if (column === 0 && isDoubtfulStart(start, end)) isDoubtful = true;
    if (!isVisible) isVisible = start < end && u32(byteAt(start) - SPACE - 1) < 0x7f - SPACE - 1;
    const mode = byteAt(MODES + column);
    if (mode !== IGNORED && column >= countedFields && (start < end || mode === PROSE)) {
      const signature = mode === PROSE ? TEXT : fieldSignature(start, i32(end - start));
      const verdict = countValue(column, signature, start, end);
      if (verdict === REFUSED) return REFUSED;
      if (verdict === UNREMARKABLE) classifyColumn(column, true);
    }
    column++;
    if (mark === delimiter) continue;

    if (column !== width || at - rowStart > maxRowBytes) return REFUSED;
    if ((isDoubtful || !isVisible || csvRowCount === 0) && onRow(rowStart, at) === REFUSED) return REFUSED;
    csvRowCount++;
    lastRowStart = rowStart;
    lastRowEnd = at;
    rowStart = fieldStart;
    column = countedFields = 0;
    isDoubtful = isVisible = false;
  }
  return to;
}
