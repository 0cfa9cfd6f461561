// The tree of the keys that the records have had. Each node guesses which key comes next, so most take one comparison.
import { MAX_COLUMNS, REFUSED, UNREMARKABLE } from "../protocol";
import { areEqual } from "./bytes";
import { onKey } from "./host";
import { endOfString } from "./json-strings";

@unmanaged
export class Node {
  id!: i32;
  /** As it is written, with its quotes. */
  key!: usize;
  keyLength!: i32;
  firstChild!: Node | null;
  sibling!: Node | null;
  /** The key that began the last object here, and the key that last followed this one. */
  first!: Node | null;
  next!: Node | null;
  items!: Node | null;
  /** How many values it has had, nulls included. */
  count!: u32;
  /** The parent's `count` when this key was last seen. */
  seenAt!: u32;
  /** The text from the end of the value before to the start of this key's value, as it last was. */
  gapLength!: i32;
  /** Its values are only checked for their syntax. */
  isIgnored!: bool;
}

const GAP_OFFSET = 48;
const MAX_GAP_BYTES = 80;
const NODE_BYTES = GAP_OFFSET + MAX_GAP_BYTES;
const NODES = memory.data(MAX_COLUMNS * NODE_BYTES, 16);
const KEY_BYTES: usize = 128 * 1024;
const KEYS = memory.data(i32(KEY_BYTES) + 16, 16);
let nodeCount = 0;
let keyBytes: usize = 0;

export function nodeAt(id: i32): Node {
  return changetype<Node>(NODES + id * NODE_BYTES);
}

export function clearKeys(): void {
  memory.fill(NODES, 0, nodeCount * NODE_BYTES);
  nodeCount = 1;
  keyBytes = 0;
}

export function valueCountOf(id: i32): f64 {
  return f64(nodeAt(id).count);
}

/** The span includes the key's quotes. An empty one makes the node of an array's items. */
export function newChild(parent: Node, start: usize, end: usize): Node | null {
  if (nodeCount === MAX_COLUMNS || keyBytes + end - start > KEY_BYTES) return null;
  const node = nodeAt(nodeCount);
  node.id = nodeCount++;
  const verdict = onKey(parent.id, node.id, start, end);
  node.isIgnored = verdict === UNREMARKABLE;
  node.key = KEYS + keyBytes;
  node.keyLength = i32(end - start);
  memory.copy(node.key, start, end - start);
  keyBytes += end - start;
  return verdict === REFUSED ? null : node;
}

export function hasGapAt(node: Node, at: usize): bool {
  return node.gapLength > 0 && areEqual(at, changetype<usize>(node) + GAP_OFFSET, node.gapLength);
}

export function rememberGap(node: Node, start: usize, end: usize): void {
  node.gapLength = i32(end - start) <= MAX_GAP_BYTES ? i32(end - start) : 0;
  memory.copy(changetype<usize>(node) + GAP_OFFSET, start, node.gapLength);
}

export function hasKeyAt(node: Node, at: usize): bool {
  return areEqual(at, node.key, node.keyLength);
}

/** Finds or adds the key whose opening quote is at `at`. */
export function childAt(parent: Node, at: usize): Node | null {
  let child: Node | null = parent.firstChild;
  while (child) {
    if (hasKeyAt(child, at)) return child;
    child = child.sibling;
  }
  const end = endOfString(at + 1);
  if (end === 0) return null;
  const added = newChild(parent, at, end + 1);
  if (!added) return null;
  added.sibling = parent.firstChild;
  return (parent.firstChild = added);
}
