/** The lower of the two in the middle, so that one slow task of two stands out. It is 0 if there are no values. */
export function medianOf(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[(values.length - 1) >> 1] ?? 0;
}
