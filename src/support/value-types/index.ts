// The value types: the classes of Temporal, decimal.js and Luxon, which the engine copies, compares and converts by
// their meaning instead of by their properties.
import { DECIMAL } from "./decimal.js";
import { LUXON_TYPES } from "./luxon.js";
import { TEMPORAL_TYPES } from "./temporal.js";
import { type Members, NANOS_PER_DAY, type Scalar, type ValueType } from "./value-type.js";

export { asDecimalClone, compareDecimal, type Decimal, DECIMAL, type DecimalClass } from "./decimal.js";
export { NANOS_PER_DAY, NANOS_PER_MS, type Scalar, type ValueType } from "./value-type.js";

const VALUE_TYPES = [...TEMPORAL_TYPES, DECIMAL, ...LUXON_TYPES] as unknown as readonly ValueType[];
const typesByPrototype = new WeakMap<object, ValueType | null>();

/** A subclass is not a value type, since it may add state. */
export function valueTypeOfPrototype(prototype: object): ValueType | undefined {
  let found = typesByPrototype.get(prototype);
  if (found === undefined) {
    const type = Object.getOwnPropertyDescriptor(prototype, "constructor")?.value as Members | undefined;
    const isClass = typeof type === "function" && (type as Members).prototype === prototype;
    typesByPrototype.set(prototype, (found = (isClass && VALUE_TYPES.find((each) => each.isClass(type))) || null));
  }
  return found ?? undefined;
}

export function valueTypeOf(value: unknown): ValueType | undefined {
  if (typeof value !== "object" || value === null) return undefined;
  const prototype = Object.getPrototypeOf(value) as object | null;
  return prototype === Object.prototype || prototype === null ? undefined : valueTypeOfPrototype(prototype);
}

/** The enumerable properties that the job has added to a value. */
export const addedFieldsOf = (value: object, type: ValueType): string[] =>
  Object.keys(value).filter((name) => !type.fields.includes(name));

export const scalarOf = (value: unknown): Scalar | undefined => valueTypeOf(value)?.scalarOf(value as object);

export const valueTextOf = (value: unknown): string | undefined => valueTypeOf(value)?.textOf(value as object);

export const validTextOf = (value: unknown): string | undefined =>
  scalarOf(value)?.kind === "invalid" ? undefined : valueTextOf(value);

/** The nanoseconds from 1970 to a date or a timestamp. A value with no zone is taken to be in UTC. */
export function epochNanosOf(value: unknown): bigint | undefined {
  const scalar = scalarOf(value);
  return scalar?.kind === "date" || scalar?.kind === "timestamp" ? scalar.nanos : undefined;
}

/** The same, for a date or for a timestamp at midnight, and `undefined` for any other time of day. */
export function dateNanosOf(value: unknown): bigint | undefined {
  const type = valueTypeOf(value);
  if (type?.dateOf) return type.dateOf(value as object);
  const nanos = epochNanosOf(value);
  return nanos !== undefined && nanos % NANOS_PER_DAY === 0n ? nanos : undefined;
}
