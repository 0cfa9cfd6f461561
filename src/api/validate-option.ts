import type { StandardSchemaV1 } from "@standard-schema/spec";
import { noteOption } from "../closure/declarations/index.js";
import { MillraceError } from "../support/errors.js";
import { show } from "../support/show.js";
import { splitOptions } from "../support/split-options.js";

/**
 * The option with which a reader or a source checks its records.
 *
 * @example
 * ```ts
 * import { z } from "zod";
 *
 * const Order = z.object({ id: z.string(), total: z.coerce.number() });
 * const total = await sc.csvFile("orders", { validate: Order }).map((order) => order.total).sum();
 * ```
 */
export interface ValidateOptions<Output = unknown> {
  /**
   * A Standard Schema, such as one from zod, valibot or ArkType. Each record is replaced by the schema's output. A record
   * that the schema rejects, or throws on, is a bad record.
   */
  readonly validate: StandardSchemaV1<unknown, Output>;
}

/** @internal Call it while the user's call is on the stack. Returns `undefined` if the option is not given. */
export function checkValidate(owner: string, { validate }: { validate?: unknown }): StandardSchemaV1 | undefined {
  if (validate === undefined) return undefined;
  const standard = (validate as Partial<StandardSchemaV1> | null)?.["~standard"];
  if (typeof standard?.validate !== "function") {
    throw new MillraceError(
      `${owner}'s validate must be a Standard Schema, such as z.object({ id: z.string() }), but is ${show(validate)}. ` +
        cureFor(validate),
    );
  }
  if (standard.version !== 1) {
    throw new MillraceError(
      `${owner}'s validate follows version ${show(standard.version)} of Standard Schema. Give it a schema of version 1.`,
    );
  }
  noteOption(validate as object, "validate");
  return validate as StandardSchemaV1;
}

/** @internal Takes `validate` out of a reader's options. `names` are those of the others. */
export function splitValidate<Options extends object>(
  owner: string,
  options: Options,
  names: readonly string[],
): [others: Options, validate: StandardSchemaV1 | undefined] {
  const [others, own] = splitOptions<[Options, object]>(owner, options, [names, ["validate"]]);
  return [others, checkValidate(owner, own)];
}

function cureFor(given: unknown): string {
  if (typeof given === "function")
    return "Pass the schema itself. To check records with a function, use map or tryMap.";
  const isOlderSchema = ["parse", "validate"].some((name) => typeof Object(given)[name] === "function");
  return isOlderSchema
    ? `It has no "~standard" property, so upgrade its library: zod has had one since 3.24.`
    : "Make one with zod, valibot, ArkType or another library that implements it.";
}
