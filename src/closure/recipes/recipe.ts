// A recipe tells a worker how to make a value of its own, where the driver's cannot be copied.
import { createHash, randomUUID } from "node:crypto";
import type { PackedRecipe } from "../format.js";
import type { Handle } from "../markers.js";
import type { AnyFunction } from "../reflect.js";

/** A recipe's packed inputs. */
export interface RecipeContents {
  readonly bytes: Uint8Array;
  /** The same for two snapshots of inputs that have not changed. */
  readonly hash: string;
  readonly needs: readonly Recipe[];
  readonly handles: readonly Handle[];
  /** The user's functions among the inputs. */
  readonly functions: readonly AnyFunction[];
}

export interface Recipe {
  readonly id: string;
  readonly kind: PackedRecipe["kind"];
  /** Reads like "`pool`, declared at job.mjs:3". */
  readonly title: string;
  /** The values that a worker passes to the maker of this kind. `label` starts any error. */
  readonly inputs: (label: string) => readonly unknown[];
  /** Whether the first snapshot of the inputs is the one to keep. */
  readonly isFixed: (contents: RecipeContents) => boolean;
  /** The snapshot that was kept. */
  contents?: RecipeContents;
  /** Where it is declared. Of two recipes that need each other, the earlier one is made first. */
  readonly position?: { readonly module: object; readonly offset: number };
  /** Throws if a worker's value would differ from the driver's. `sent` are the functions that go to workers with it. */
  readonly check?: (sent: readonly AnyFunction[], label: string) => void;
}

/** A recipe's product, or a member of it. It also stands in for a value that the driver no longer has. */
export class Product {
  constructor(
    readonly recipe: Recipe,
    readonly path: readonly string[] = [],
  ) {}
}

export const newRecipeId = (): string => randomUUID();

const products = new WeakMap<object, Product>();
const ownValues = new Map<string, WeakRef<object>>();
const cleanup = new FinalizationRegistry<string>((key) => ownValues.get(key)?.deref() ?? ownValues.delete(key));
const keyOf = (id: string, path: readonly string[]): string => [id, ...path].join("\n");

/** From now on, this thread sends `value` as that product. */
export function sendAs(value: object, product: Product): void {
  const key = keyOf(product.recipe.id, product.path);
  products.set(value, product);
  ownValues.set(key, new WeakRef(value));
  cleanup.register(value, key);
}

export function productOf(value: object): Product | undefined {
  return value instanceof Product ? value : products.get(value);
}

/** The value that this thread sends as that product, which is what it should get back. */
export function ownValueFor(id: string, path: readonly string[]): object | undefined {
  return ownValues.get(keyOf(id, path))?.deref();
}

export function hashOf(...parts: readonly (string | Uint8Array)[]): string {
  return parts.reduce((hash, part) => hash.update(part), createHash("sha256")).digest("base64");
}
