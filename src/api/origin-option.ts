import type { StandardSchemaV1 } from "@standard-schema/spec";
import { checkBoolean } from "../support/options.js";
import type { ValidateOptions } from "./validate-option.js";

/**
 * The option with which a reader or a stream gives each record as `{ value, origin }`.
 *
 * @example
 * ```ts
 * ssc.csvFileStream("landing", { recursive: true, withOrigin: true })
 *   .map(({ value, origin }) => ({ ...value, partner: origin.name.split("/")[0] }))
 *   .print();
 * ```
 */
export interface OriginOptions<Value = unknown> {
  /** Gives each record as the `value` of an object, beside its `origin`. */
  readonly withOrigin: true;
  /** A Standard Schema. It checks the `value`, and does not see the `origin`. */
  readonly validate?: StandardSchemaV1<unknown, Value> | undefined;
}

/** The same, where the option may be on or off. */
export type MaybeOriginOptions<Value> = Omit<OriginOptions<Value>, "withOrigin"> & {
  readonly withOrigin: boolean | undefined;
};

/**
 * A variable may have options that a type does not name, so this one rules `withOrigin` out. Its overload comes first, as
 * untyped options match that. TypeScript passes over it for a declared type, which needs a later one with `ValidateOptions`.
 */
export type ValidateWithoutOrigin<Output> = ValidateOptions<Output> & { readonly withOrigin?: false | undefined };

/** @internal */
export function checkWithOrigin(owner: string, options: object): boolean {
  const { withOrigin = false } = options as { withOrigin?: unknown };
  return checkBoolean(`${owner}'s withOrigin`, withOrigin);
}
