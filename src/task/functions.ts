// Functions that built-in operations send to the workers, in the same way as a user's functions.

export const asKey = (record: unknown): unknown => [record, null];
export const withOne = (record: unknown): unknown => [record, 1];
export const one = (): number => 1;
export const keepFirst = (first: unknown): unknown => first;
export const plus = (a: unknown, b: unknown): number => (a as number) + (b as number);
export const plusOne = (count: unknown): number => (count as number) + 1;
export const inList = (value: unknown): unknown[] => [value];
export const pushed = (list: unknown, value: unknown): unknown => ((list as unknown[]).push(value), list);
export const concatenated = (a: unknown, b: unknown): unknown[] => (a as unknown[]).concat(b);
export const minus = (a: unknown, b: unknown): number => (a as number) - (b as number);
