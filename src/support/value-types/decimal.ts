// The numbers of decimal.js.
import type { ValueType } from "./value-type.js";

export interface Decimal {
  readonly constructor: DecimalClass;
  cmp(other: Decimal | string): number;
  isNaN(): boolean;
  isFinite(): boolean;
  toExponential(): string;
  toString(): string;
  valueOf(): string;
}

export interface DecimalClass {
  new (text: string): Decimal;
  readonly prototype: Decimal;
  clone(settings: object): DecimalClass;
}

/** The static properties that `Decimal.clone` and `Decimal.set` take. */
const SETTINGS = ["precision", "rounding", "toExpNeg", "toExpPos", "maxE", "minE", "modulo", "crypto"];

export const DECIMAL: ValueType<Decimal, DecimalClass, string> = {
  name: "Decimal",
  fields: ["constructor", "s", "e", "d"],
  isClass: ({ prototype, clone }) =>
    typeof clone === "function" &&
    Object.getOwnPropertyDescriptor(prototype, "toStringTag")?.value === "[object Decimal]",
  // Unlike `toString`, this keeps the sign of zero.
  stateOf: (value) => value.valueOf(),
  revive: (type, text) => new type(text),
  // No setting affects this form.
  keyOf: (value) => value.toExponential(),
  compare: compareDecimal,
  textOf: (value) => value.toString(),
  scalarOf: (value) => ({ kind: value.isFinite() ? "decimal" : "invalid" }),
};

/** `NaN` comes last, as it does among numbers. `b` may be the text of a number. */
export function compareDecimal(a: Decimal, b: Decimal | string): number {
  const order = a.cmp(b);
  return Number.isNaN(order) ? Number(a.isNaN()) - Number(String(b) === "NaN") : order;
}

/** What `Decimal.clone` made: a class with its own settings, which shares the prototype of the original. */
export interface DecimalClone {
  readonly original: DecimalClass;
  readonly settings: Record<string, unknown>;
}

export function asDecimalClone(fn: object): DecimalClone | undefined {
  const prototype = Object.getOwnPropertyDescriptor(fn, "prototype")?.value as Decimal | undefined;
  if (!prototype || !DECIMAL.isClass(fn as never) || prototype.constructor === fn) return undefined;
  const settings = Object.fromEntries(SETTINGS.map((name) => [name, Reflect.get(fn, name)]));
  return { original: prototype.constructor, settings };
}
