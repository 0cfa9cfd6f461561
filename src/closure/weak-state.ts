// Finds the WeakMaps and WeakSets in which an object may have state. They cannot be listed, but they can be asked, so
// it does not matter what code fills them.
import { types } from "node:util";
import type { SerializationObstacle } from "./errors.js";
import { platformExportOf } from "./exports.js";
import { bindingOf, scopeOf } from "./inspector.js";
import { type AnyFunction, chainFrom, isFunction, isNative, isObject, prototypeOf, sourceOf } from "./reflect.js";
import { isLibraryFile } from "./scripts.js";
import { Inspection } from "./site.js";

export interface WeakStore {
  readonly kind: "WeakMap" | "WeakSet";
  /** The variable or property that holds it. */
  readonly name: string;
  readonly collection: WeakMap<object, unknown> | WeakSet<object>;
}

/** The search is breadth first, and a class is never this far from its own state. */
const MAX_FUNCTIONS = 400;
/** Enough for `helpers.stores.dates`. */
const MAX_MEMBER_DEPTH = 3;

function storeOf(value: unknown, name: string): WeakStore | undefined {
  if (types.isWeakMap(value)) return { kind: "WeakMap", name, collection: value };
  return types.isWeakSet(value) ? { kind: "WeakSet", name, collection: value } : undefined;
}

/** A property's value, or its accessors. A variable that is not yet initialized has neither. */
function partsOf(holder: object, key: PropertyKey): unknown[] {
  try {
    return Object.values(Object.getOwnPropertyDescriptor(holder, key) ?? {});
  } catch {
    return [];
  }
}

/** Follows the names in functions' source to what they refer to. A word that is no reference only costs a look-up. */
class StoreSearch {
  private readonly stores = new Map<unknown, WeakStore>();
  private readonly functions = new Set<AnyFunction>();

  /** `words` are the names of the members to follow. */
  visit(value: unknown, name: string, words: ReadonlySet<string>, depth = 0): void {
    if (!isObject(value) || types.isProxy(value) || platformExportOf(value)) return;
    const store = storeOf(value, name);
    if (store) return void (this.stores.has(value) || this.stores.set(value, store));
    if (isFunction(value)) this.functions.add(value);
    if (depth === MAX_MEMBER_DEPTH || Array.isArray(value) || ArrayBuffer.isView(value)) return;
    const holders = chainFrom(value).filter((link) => !platformExportOf(link) && !types.isProxy(link));
    // The methods of a helper object reach its fields through `this`, under names of their own.
    const hasMethods = !isFunction(value) && holders.length > 1;
    for (const holder of holders) {
      for (const key of hasMethods && holder === value ? Object.getOwnPropertyNames(holder) : words) {
        if (key === "constructor" || key === "prototype" || !Object.hasOwn(holder, key)) continue;
        for (const part of partsOf(holder, key)) this.visit(part, key, words, depth + 1);
      }
    }
  }

  addMethodsOf(prototype: object): void {
    const methods = Reflect.ownKeys(prototype).flatMap((key) => partsOf(prototype, key).filter(isFunction));
    const type = methods.find((method) => method.prototype === prototype);
    // The source of a class includes that of its methods.
    const classSource = type ? sourceOf(type) : "";
    for (const method of methods) {
      if (method === type || !classSource.includes(sourceOf(method))) this.functions.add(method);
    }
    if (type) this.visit(type, type.name, wordsOf(type));
  }

  finish(): WeakStore[] {
    let count = 0;
    for (const fn of this.functions) {
      if (count++ === MAX_FUNCTIONS) break;
      this.follow(fn);
    }
    return [...this.stores.values()];
  }

  private follow(fn: AnyFunction): void {
    if (isNative(fn)) {
      const binding = bindingOf(fn);
      for (const part of binding ? [binding.target, binding.receiver, ...binding.args] : [])
        this.visit(part, fn.name, new Set());
      return;
    }
    const inspection = new Inspection(fn);
    const { owner, file } = inspection.site.script;
    if (owner === "node" || isLibraryFile(file)) return;
    const words = wordsOf(fn);
    for (const word of words) {
      const scope = scopeOf(word, inspection.scopes);
      if (!scope || scope.description === "Global") continue;
      for (const part of partsOf(scope.object, word)) this.visit(part, word, words);
    }
  }
}

const wordsOf = (fn: AnyFunction): Set<string> => new Set(sourceOf(fn).match(/[\p{ID_Continue}$]+/gu));

/** The stores that the methods on these prototypes can reach. */
export function weakStoresOf(prototypes: readonly object[]): WeakStore[] {
  const search = new StoreSearch();
  for (const prototype of prototypes) search.addMethodsOf(prototype);
  return search.finish();
}

/** The stores that this thread's functions use, in which even a plain object may have state. */
const watchedStores: WeakStore[] = [];

/** Notes a variable that this thread has made for itself. Other threads have their own, without its entries. */
export function watchWeakStore(value: unknown, name: string): void {
  const store = storeOf(value, name);
  if (store && !watchedStores.some(({ collection }) => collection === value)) watchedStores.push(store);
}

export function storeHolding(object: object, stores: readonly WeakStore[] = watchedStores): WeakStore | undefined {
  for (let index = 0; index < stores.length; index++) {
    const { kind, collection } = stores[index];
    // A subclass may override `has`.
    if ((kind === "WeakMap" ? WeakMap : WeakSet).prototype.has.call(collection, object)) return stores[index];
  }
  return undefined;
}

export const isInWatchedStore = (object: object): boolean => storeHolding(object) !== undefined;

export const anyIsInWatchedStore = (objects: readonly object[]): boolean =>
  watchedStores.length > 0 && objects.some(isInWatchedStore);

export function weakStateObstacle(object: object, stores: readonly WeakStore[]): SerializationObstacle | undefined {
  const store = storeHolding(object, stores) ?? storeHolding(object);
  if (!store) return undefined;
  const name = prototypeOf(object)?.constructor?.name;
  const subject = name && name !== "Object" ? `is an instance of ${name}, which ` : "";
  return {
    reason: `${subject}keeps private state in a ${store.kind} (\`${store.name}\`)`,
    cure: "Use ordinary fields, or create it inside the function and return plain data.",
  };
}
