import type { StandardSchemaV1 } from "@standard-schema/spec";
import { checkBoolean } from "../support/options.js";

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

/** @internal */
export function checkWithOrigin(owner: string, options: object): boolean {
  const { withOrigin = false } = options as { withOrigin?: unknown };
  return checkBoolean(`${owner}'s withOrigin`, withOrigin);
}
