// What the packer needs of `declarations/`. That code is large, and a worker seldom needs it, so it loads on demand.
import { fileURLToPath } from "node:url";
import type { ClosureError, ValuePath } from "./errors.js";
import { loadModule } from "./modules.js";
import type { Product } from "./recipes/recipe.js";
import { isFunction } from "./reflect.js";

/** A value that the packer has come to, and the one that it came from. */
export interface Link {
  readonly value: object | symbol;
  readonly valuePath: ValuePath;
  readonly from?: Link;
}

export interface Remaker {
  readonly remake: (failed: Link, error: ClosureError, packing: object) => void;
  readonly earlierProductOf: (link: Link) => Product | undefined;
}

let registered: Remaker | undefined;

/** The driver imports that code itself, since a test runner's copy of Millrace cannot be loaded synchronously. */
export function registerRemaker(remaker: Remaker): void {
  registered = remaker;
}

export function remaker(): Remaker {
  const id = fileURLToPath(new URL("./declarations/index.js", import.meta.url));
  return (registered ??= loadModule({ id, isEsm: true }) as Remaker);
}

/** The values that were passed as options, such as `validate`. */
export const optionValues = new WeakSet<object>();

/** A record or a broadcast must arrive with its contents, so only what functions use may be made again. */
export function mayBeMadeAgain({ value, valuePath }: Link): boolean {
  return valuePath.variable !== undefined || isFunction(value) || optionValues.has(value as object);
}
