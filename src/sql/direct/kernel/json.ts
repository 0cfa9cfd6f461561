// Checks JSON Lines: one object on each line, with no key twice. Each function returns the address after what it has
// checked, or `REFUSED`.
import { ARRAY, CODE, FALSE, KIND_MASK, NO_SIGNATURE, OBJECT, REFUSED, TRUE, UNREMARKABLE } from "../protocol";
import {
  byteAt,
  COLON,
  CR,
  digitsIn,
  FALS_BYTES,
  LF,
  LOWER,
  LOWER_E,
  matchesIn,
  MINUS,
  PLUS,
  POINT,
  SPACE,
  TRUE_BYTES,
} from "./bytes";
import { countValue } from "./counters";
import { childAt, clearKeys, hasGapAt, hasKeyAt, newChild, Node, nodeAt, rememberGap } from "./json-keys";
import { endOfString, QUOTE, rememberText, stringSignature } from "./json-strings";
import { MAX_NUMBER_LENGTH, numberSignature } from "./signatures";

const COMMA = 0x2c;
const OPEN_BRACKET = 0x5b;
const CLOSE_BRACKET = 0x5d;
const OPEN_BRACE = 0x7b;
const CLOSE_BRACE = 0x7d;
const NULL_BYTES: u32 = 0x6c6c756e;
/** "0.000000", which begins the numbers that JavaScript prints with an exponent. */
const TINY_BYTES: u64 = 0x3030303030302e30;

/** Where the record that is being checked begins. */
export let jsonRecordStart: usize = 0;
let maxDepth = 0;
let maxLineBytes: usize = 0;

export function beginJson(depth: i32, maxBytes: usize): void {
  maxDepth = depth;
  maxLineBytes = maxBytes;
  clearKeys();
}

function pastSpaces(at: usize): usize {
  while (byteAt(at) === SPACE) at++;
  return at;
}

function counted(node: Node, signature: i32, start: usize, end: usize): usize {
  return node.isIgnored || countValue(node.id, signature, start, end) !== REFUSED ? end : REFUSED;
}

/** The host checks its syntax. */
function scanUnusualNumber(start: usize, node: Node): usize {
  let end = start;
  // A number, NaN or Infinity ends at the first byte that none of them can have.
  while (byteAt(end) >= PLUS && byteAt(end) !== COMMA && (byteAt(end) | LOWER) !== CLOSE_BRACE) end++;
  return end > start && countValue(node.id, NO_SIGNATURE, start, end) !== REFUSED ? end : REFUSED;
}

function scanNumber(start: usize, node: Node): usize {
  const bytes = v128.load(start);
  const signLength = i32(byteAt(start) === MINUS);
  const length = ctz(~(digitsIn(bytes) | matchesIn(bytes, POINT) | signLength));
  const isShort = length > 0 && length <= MAX_NUMBER_LENGTH && (byteAt(start + length) | LOWER) !== LOWER_E;
  if (!isShort || load<u64>(start + signLength) === TINY_BYTES) return scanUnusualNumber(start, node);
  const signature = numberSignature(start, length, true);
  if (signature === NO_SIGNATURE || (signature & KIND_MASK) === CODE) return scanUnusualNumber(start, node);
  return counted(node, signature, start, start + length);
}

function scanString(start: usize, node: Node): usize {
  const end = endOfString(start + 1);
  if (end === 0) return REFUSED;
  if (node.isIgnored) return end + 1;
  const length = i32(end - start - 1);
  const signature = stringSignature(start + 1, length);
  const verdict = countValue(node.id, signature, start, end + 1);
  if (verdict === UNREMARKABLE && signature === NO_SIGNATURE) rememberText(start + 1, length);
  return verdict !== REFUSED ? end + 1 : REFUSED;
}

function scanValue(at: usize, node: Node, depth: i32): usize {
  node.count++;
  const first = byteAt(at);
  if (first === QUOTE) return scanString(at, node);
  if (first <= COLON) return scanNumber(at, node);
  const word = load<u32>(at);
  if (word === NULL_BYTES) return at + 4;
  const isFalse = word === FALS_BYTES && byteAt(at + 4) === LOWER_E;
  if (isFalse || word === TRUE_BYTES) return counted(node, isFalse ? FALSE : TRUE, at, at + 4 + usize(isFalse));
  return first < OPEN_BRACKET ? scanUnusualNumber(at, node) : scanContainer(at, node, depth);
}

function scanContainer(at: usize, node: Node, depth: i32): usize {
  const first = byteAt(at);
  if (depth === maxDepth) return REFUSED;
  if (first === OPEN_BRACKET) return scanArray(at, node, depth + 1);
  if (first !== OPEN_BRACE) return REFUSED;
  return node.isIgnored ? scanIgnoredObject(at, node, depth + 1) : scanObject(at, node, depth + 1);
}

function scanArray(at: usize, node: Node, depth: i32): usize {
  if (counted(node, ARRAY, at, at) === REFUSED) return REFUSED;
  at = pastSpaces(at + 1);
  if (byteAt(at) === CLOSE_BRACKET) return at + 1;
  if (!node.items && !node.isIgnored) node.items = newChild(node, 0, 0);
  const items = node.isIgnored ? node : node.items;
  if (!items) return REFUSED;
  while ((at = scanValue(at, items, depth)) !== REFUSED) {
    at = pastSpaces(at);
    if (byteAt(at) !== COMMA) return byteAt(at) === CLOSE_BRACKET ? at + 1 : REFUSED;
    at = pastSpaces(at + 1);
  }
  return REFUSED;
}

/** The address of the value, given the end of its key. */
function pastColon(at: usize): usize {
  at = pastSpaces(at);
  return byteAt(at) === COLON ? pastSpaces(at + 1) : REFUSED;
}

function scanIgnoredObject(at: usize, node: Node, depth: i32): usize {
  at = pastSpaces(at + 1);
  if (byteAt(at) === CLOSE_BRACE) return at + 1;
  while (byteAt(at) === QUOTE && (at = endOfString(at + 1)) !== 0) {
    if ((at = pastColon(at + 1)) === REFUSED || (at = scanValue(at, node, depth)) === REFUSED) break;
    at = pastSpaces(at);
    if (byteAt(at) !== COMMA) return byteAt(at) === CLOSE_BRACE ? at + 1 : REFUSED;
    at = pastSpaces(at + 1);
  }
  return REFUSED;
}

/**
 * The slow way from the opening brace, or from the end of the `previous` key's value, to the next value. Returns `at`
 * itself if the object has no more.
 */
function pastGap(at: usize, node: Node, previous: Node | null): usize {
  let end = pastSpaces(at);
  if (previous && byteAt(end) !== COMMA) return byteAt(end) === CLOSE_BRACE ? at : REFUSED;
  end = pastSpaces(end + 1);
  if (byteAt(end) !== QUOTE) return !previous && byteAt(end) === CLOSE_BRACE ? at : REFUSED;
  let child: Node | null = previous ? previous.next : node.first;
  if (!child || !hasKeyAt(child, end)) child = childAt(node, end);
  if (!child || (end = pastColon(end + child.keyLength)) === REFUSED) return REFUSED;
  if (previous) previous.next = child;
  else node.first = child;
  rememberGap(child, at, end);
  return end;
}

function scanObject(at: usize, node: Node, depth: i32): usize {
  if (counted(node, OBJECT, at, at) === REFUSED) return REFUSED;
  let previous: Node | null = null;
  let child: Node | null = node.first;
  while (byteAt(at) !== CLOSE_BRACE) {
    // Only the first gap may begin with the brace.
    if (child && hasGapAt(child, at) && (byteAt(at) === OPEN_BRACE) === !previous)
      at = pastSpaces(at + child.gapLength);
    else {
      const end = pastGap(at, node, previous);
      if (end === at) return pastSpaces(at + usize(!previous)) + 1;
      if (end === REFUSED) return REFUSED;
      at = end;
      child = previous ? previous.next : node.first;
    }
    if (child!.seenAt === node.count) return REFUSED;
    child!.seenAt = node.count;
    if ((at = scanValue(at, child!, depth)) === REFUSED) return REFUSED;
    previous = child;
    child = child!.next;
  }
  return at + 1;
}

/** The input ends with an LF. */
export function scanJson(from: usize, to: usize): usize {
  const root = nodeAt(0);
  for (let start = from, at = from; at < to; start = ++at) {
    jsonRecordStart = start;
    if (byteAt(at) === OPEN_BRACE) {
      root.count++;
      if ((at = scanObject(at, root, 1)) === REFUSED) return REFUSED;
      at = pastSpaces(at);
      if (at - start > maxLineBytes) return REFUSED;
    }
    if (byteAt(at) === CR) at++;
    if (byteAt(at) !== LF) return REFUSED;
  }
  return to;
}
