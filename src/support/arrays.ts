/** The integers from 0 to `count - 1`. */
export function indexes(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index);
}

/** Where slice `index` starts when `length` items are cut into `slices` even slices, as Spark cuts them. */
export function sliceStart(length: number, slices: number, index: number): number {
  return Number((BigInt(index) * BigInt(length)) / BigInt(slices));
}

/** `target.push(...items)`, for more items than a call can take. */
export function appendAll<Item>(target: Item[], items: readonly Item[]): Item[] {
  for (let index = 0; index < items.length; index++) target.push(items[index]);
  return target;
}

export function sumOf<Item>(items: Iterable<Item>, amountOf: (item: Item) => number): number {
  let sum = 0;
  for (const item of items) sum += amountOf(item);
  return sum;
}

/**
 * Binary search: the first index below `length` for which `isPast` is true, or `length`. `isPast` must be monotonic.
 */
export function firstIndexWhere(length: number, isPast: (index: number) => boolean): number {
  let low = 0;
  let high = length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (isPast(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Cuts the whole numbers from `from` up to `until` into `count` consecutive ranges, whose sizes differ by at most one. */
export function splitEvenly(from: number, until: number, count: number): [from: number, until: number][] {
  const boundary = (index: number): number => from + sliceStart(until - from, count, index);
  return indexes(count).map((index) => [boundary(index), boundary(index + 1)]);
}
