/**
 * For an even count, the lower middle value, so that one slow task of two stands out. Returns 0 if there are no values.
 */
export function medianOf(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[(values.length - 1) >> 1] ?? 0;
}
