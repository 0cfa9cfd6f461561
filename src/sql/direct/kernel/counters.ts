// Counts values by their column and signature, in an open-addressing table.
import { ACCEPTED, NO_SIGNATURE, REFUSED, SIGNATURE_BITS } from "../protocol";
import { onValue } from "./host";

const SLOT_BITS = 16;
const SLOT_COUNT = 1 << SLOT_BITS;
const MAX_USED = SLOT_COUNT / 2;
/** A slot is a key and then a count. */
const SLOTS = memory.data(SLOT_COUNT * 8, 8);
const USED = memory.data(MAX_USED * 4, 4);
let usedCount = 0;

export function clearCounters(): void {
  while (usedCount > 0) store<u64>(load<usize>(USED + --usedCount * 4), 0);
}

function slotAt(index: u32): usize {
  return SLOTS + (index & (SLOT_COUNT - 1)) * 8;
}

function countRarely(column: i32, signature: i32, start: usize, end: usize, key: u32, index: u32): i32 {
  if (signature === NO_SIGNATURE) return onValue(column, signature, start, end, 0);
  while (load<u32>(slotAt(index)) !== key && load<u32>(slotAt(index)) !== 0) index++;
  const slot = slotAt(index);
  if (load<u32>(slot) === key) {
    store<u32>(slot, load<u32>(slot, 4) + 1, 4);
    return ACCEPTED;
  }
  if (usedCount === MAX_USED) return REFUSED;
  store<usize>(USED + usedCount++ * 4, slot);
  store<u32>(slot, key);
  return onValue(column, signature, start, end, slot + 4);
}

/** Shows the value to the host, unless it has seen one like it. A counter holds only those that the host did not see. */
export function countValue(column: i32, signature: i32, start: usize, end: usize): i32 {
  const key = u32(((column + 1) << SIGNATURE_BITS) | signature);
  const index = (key * 0x9e3779b1) >>> (32 - SLOT_BITS);
  const slot = SLOTS + index * 8;
  if (load<u32>(slot) !== key) return countRarely(column, signature, start, end, key, index);
  store<u32>(slot, load<u32>(slot, 4) + 1, 4);
  return ACCEPTED;
}
