// The values that this thread has made from recipes. Each lives as long as the thread.
import { types } from "node:util";
import { errorMessage, MillraceError } from "../../support/errors.js";
import { ClosureError } from "../errors.js";
import type { PackedRecipe, ProductNode } from "../format.js";
import { isObject, memberAt } from "../reflect.js";
import { watchWeakStore } from "../weak-state.js";
import { MAKERS } from "./makers.js";
import { noteValueBegun } from "./open-values.js";
import { ownValueFor, Product, productOf, type Recipe, sendAs } from "./recipe.js";

export interface InputReader {
  readonly preload: (bytes: Uint8Array) => Promise<void>;
  readonly unpack: (bytes: Uint8Array) => unknown[];
}

const received = new Map<string, PackedRecipe>();
const made = new Map<string, { readonly version: string; readonly product: unknown; readonly recipe: Recipe }>();
/** The recipes that are about to be made, with what to do then. */
const awaited = new Map<string, (() => void)[]>();

/** The recipe in the form in which this thread would send it on, with the class of a record. */
function toSendOn({ id, kind, title, bytes, hash, needs }: PackedRecipe): Recipe {
  return {
    ...{ id, kind, title, inputs: () => [], isFixed: () => false },
    get contents() {
      const recipes = needs.map((need) => made.get(need)?.recipe ?? toSendOn(received.get(need)!));
      return { bytes, hash, needs: recipes, handles: [], functions: [] };
    },
  };
}

function failure({ title }: PackedRecipe, cause: unknown): Error {
  // Any other error may pass, as a refused connection does, so the task is tried again.
  const Type = cause instanceof MillraceError ? ClosureError : Error;
  return new Type(`A worker could not make its own value for ${title}: ${errorMessage(cause)}`, { cause });
}

function follow({ kind, bytes }: PackedRecipe, reader: InputReader): unknown {
  noteValueBegun();
  return MAKERS[kind](...reader.unpack(bytes));
}

function keep(packed: PackedRecipe, product: unknown): void {
  made.set(packed.id, { version: packed.version, product, recipe: toSendOn(packed) });
  const waiting = awaited.get(packed.id) ?? [];
  awaited.delete(packed.id);
  for (const resume of waiting) resume();
}

/** Makes each product that this thread lacks, or whose inputs have changed. */
export async function makeProducts(recipes: readonly PackedRecipe[], reader: InputReader): Promise<void> {
  const missing = recipes.filter(({ id, version }) => made.get(id)?.version !== version);
  for (const recipe of missing) {
    received.set(recipe.id, recipe);
    awaited.set(recipe.id, []);
  }
  const done: PackedRecipe[] = [];
  for (const recipe of missing) {
    try {
      await reader.preload(recipe.bytes);
      keep(recipe, await follow(recipe, reader));
      done.push(recipe);
    } catch (cause) {
      // A product that still lacks one of its variables must be made again too.
      for (const { id, needs } of done) if (needs.some((need) => awaited.has(need))) made.delete(id);
      for (const { id } of missing) awaited.delete(id);
      throw failure(recipe, cause);
    }
  }
}

/** For a record's class or a broadcast, which is unpacked in the middle of a task. */
function makeAtOnce(recipe: PackedRecipe, reader: InputReader): void {
  awaited.set(recipe.id, []);
  try {
    const product = follow(recipe, reader);
    if (!types.isPromise(product)) return keep(recipe, product);
    product.catch(() => {});
    throw new ClosureError(
      "it is made asynchronously, and only a record or a broadcast uses it. Name it in the step's function.",
    );
  } catch (cause) {
    awaited.delete(recipe.id);
    throw failure(recipe, cause);
  }
}

export function noteRecipes(recipes: readonly PackedRecipe[]): void {
  for (const recipe of recipes) if (!received.has(recipe.id)) received.set(recipe.id, recipe);
}

/** If the product is still being made, as in a cycle of declarations, calls `resume` when it is, and returns true. */
export function waitsFor({ id }: ProductNode, resume: () => void): boolean {
  return awaited.get(id)?.push(resume) !== undefined;
}

export function valueOfProduct({ id, path, isStandIn }: ProductNode, reader: InputReader): unknown {
  if (!made.has(id)) {
    const own = ownValueFor(id, path);
    if (own) return own;
    makeAtOnce(received.get(id)!, reader);
  }
  const { product, recipe } = made.get(id)!;
  const value = memberAt(product, path);
  watchWeakStore(value, String(path.at(-1)));
  if (!isStandIn && isObject(value) && !productOf(value)) sendAs(value, new Product(recipe, path));
  return value;
}
