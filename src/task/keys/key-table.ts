import { hashKey, hashString, keysEqual } from "./equality.js";

const INITIAL_CAPACITY = 64;

/** Random for each thread, so that crafted input cannot force collisions. No result depends on it. */
const SEED = (Math.random() * 2 ** 32) | 0;

/**
 * Numbers distinct keys 0, 1, 2… in the order they first appear, so that callers keep their values in plain arrays.
 * It is an open-addressing table: faster than a `Map` on fresh strings, equal by value, and not limited to 2^24 keys.
 */
export class KeyTable {
  readonly keys: unknown[] = [];
  /** Two words a slot: the key's hash, and its number plus one. Zero marks a free slot. */
  private slots = new Int32Array(INITIAL_CAPACITY * 2);
  private mask = INITIAL_CAPACITY * 2 - 2;

  /** The key's number. A new key gets the next one. */
  insert(key: unknown): number {
    return typeof key === "string" ? this.insertString(key) : this.insertOther(key);
  }

  /** The key's number, or -1. */
  indexOf(key: unknown): number {
    return this.slots[this.find(key, hashKey(key, SEED)) + 1] - 1;
  }

  /** Removes a key, which must be present. The last key takes over its number. */
  remove(key: unknown): void {
    const { slots, mask, keys } = this;
    let hole = this.find(key, hashKey(key, SEED));
    const entry = slots[hole + 1];
    const last = keys[keys.length - 1];
    slots[this.find(last, hashKey(last, SEED)) + 1] = entry;
    keys[entry - 1] = last;
    keys.pop();
    // Backward-shift deletion: later keys of the probe sequence move back, so that no search stops at the hole.
    for (let slot = (hole + 2) & mask; slots[slot + 1] !== 0; slot = (slot + 2) & mask) {
      if (((slot - (slots[slot] & mask)) & mask) < ((slot - hole) & mask)) continue;
      slots.copyWithin(hole, slot, slot + 2);
      hole = slot;
    }
    slots[hole + 1] = 0;
  }

  clear(): void {
    this.keys.length = 0;
    this.slots.fill(0);
  }

  /** Separate from `find`, so that V8 specialises this comparison for strings. */
  private insertString(key: string): number {
    const hash = hashString(key, SEED);
    const { slots, mask, keys } = this;
    for (let slot = hash & mask; ; slot = (slot + 2) & mask) {
      const entry = slots[slot + 1];
      if (entry === 0) return this.occupy(slot, hash, key);
      if (slots[slot] === hash && keys[entry - 1] === key) return entry - 1;
    }
  }

  private insertOther(key: unknown): number {
    const hash = hashKey(key, SEED);
    const slot = this.find(key, hash);
    const entry = this.slots[slot + 1];
    return entry === 0 ? this.occupy(slot, hash, key) : entry - 1;
  }

  /** The slot that holds the key, or the free one where it belongs. */
  private find(key: unknown, hash: number): number {
    const { slots, mask, keys } = this;
    for (let slot = hash & mask; ; slot = (slot + 2) & mask) {
      const entry = slots[slot + 1];
      if (entry === 0 || (slots[slot] === hash && keysEqual(keys[entry - 1], key))) return slot;
    }
  }

  private occupy(slot: number, hash: number, key: unknown): number {
    const size = this.keys.push(key);
    this.slots[slot] = hash;
    this.slots[slot + 1] = size;
    if (size * 4 > this.slots.length) this.grow();
    return size - 1;
  }

  private grow(): void {
    const old = this.slots;
    const slots = new Int32Array(old.length * 2);
    const mask = slots.length - 2;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let slot = old[from] & mask;
      while (slots[slot + 1] !== 0) slot = (slot + 2) & mask;
      slots[slot] = old[from];
      slots[slot + 1] = old[from + 1];
    }
    this.slots = slots;
    this.mask = mask;
  }
}
