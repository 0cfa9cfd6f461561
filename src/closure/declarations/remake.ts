// When a value cannot be copied, looks for a declaration from which each worker can make its own.
import { types } from "node:util";
import { bundledPackageObstacle, minifiedBundleObstacle } from "../bundled-packages.js";
import type { ClosureError, SerializationObstacle } from "../errors.js";
import { type Product, productOf, sendAs } from "../recipes/recipe.js";
import { isFunction, isNative } from "../reflect.js";
import { type Link, mayBeMadeAgain, optionValues } from "../remaking.js";
import type { Script } from "../scripts.js";
import { productFor } from "./declaration-recipe.js";
import { driverOnlyIn, driverOnlyObstacle, isManaged } from "./driver-only.js";
import { effectIn } from "./effects.js";
import { forgetScopes, liveValueOf, noteStack, noteWitness, readableScripts } from "./live-values.js";
import { TopLevelValues } from "./locate.js";
import { productInCall } from "./options.js";
import type { Declaration } from "./targets.js";
import { isUsersFunction } from "../site.js";

type ObjectLink = Link & { readonly value: object };

function chainOf(last: Link): ObjectLink[] {
  const chain: ObjectLink[] = [];
  for (let link: Link | undefined = last; link; link = link.from) {
    if (typeof link.value !== "symbol") chain.push(link as ObjectLink);
  }
  return chain;
}

function scriptsOf(chain: readonly ObjectLink[]): Script[] {
  const functions = chain.map(({ value }) => value).filter(isFunction);
  return functions.filter((fn) => !types.isProxy(fn) && !isNative(fn)).map(noteWitness);
}

function adopt(value: object, declaration: Declaration): Product {
  const whole = declaration.path.length === 0 ? value : wholeValueOf(declaration);
  const product = productFor(declaration, whole);
  sendAs(value, product);
  return product;
}

function wholeValueOf({ module, node, variable }: Declaration): unknown {
  const target = variable ? ({ kind: "variable", variable } as const) : ({ kind: "declaration", node } as const);
  return liveValueOf({ ...target, module, path: [] }, false)?.value;
}

const UNDECLARED_OPTION: SerializationObstacle = {
  reason: "cannot be copied, and no declaration was found from which each worker could make its own",
  cure: "Declare it as a const at the top of a module, or write it out in the options.",
};

function withAdvice(error: ClosureError): ClosureError {
  if (!/create (it|the instance) inside/i.test(error.message)) return error;
  const orPerWorker = error.message.includes("perWorker") ? "" : " So is the value of perWorker(() => …).";
  error.message += ` A const at the top of a module is made again on each worker.${orPerWorker}`;
  return error;
}

const RANDOM_KEY: SerializationObstacle = {
  reason: "is a random key, and each worker would make another",
  cure: "Keep its bytes in an exported const, and make the key from that.",
};

function adoptFirst(links: readonly ObjectLink[], find: (value: object) => Declaration | undefined): boolean {
  return links.some(({ value, valuePath }) => {
    const declaration = find(value);
    if (!declaration) return false;
    const held = driverOnlyIn(value);
    if (held) throw held.keys.reduce((path, key) => path.to(key), valuePath).error(held.obstacle);
    const isKey = types.isKeyObject(value) || types.isCryptoKey(value);
    if (isKey && effectIn(declaration.module, declaration.node)) throw valuePath.error(RANDOM_KEY);
    adopt(value, declaration);
    return true;
  });
}

function adoptFromTopLevel(links: readonly ObjectLink[]): boolean {
  forgetScopes();
  const topLevel = new TopLevelValues(readableScripts());
  return (
    adoptFirst(links, (value) => topLevel.declarationOf(value)) ||
    adoptFirst(links, (value) =>
      isFunction(value) || optionValues.has(value) ? topLevel.declarationHolding(value) : undefined,
    )
  );
}

function refuseBundledPackage(chain: readonly ObjectLink[]): void {
  for (const { value, valuePath } of chain.toReversed()) {
    if (!isFunction(value) || types.isProxy(value) || isNative(value)) continue;
    const obstacle = bundledPackageObstacle(value) ?? (value === chain[0].value && minifiedBundleObstacle(value));
    if (obstacle) throw valuePath.error(obstacle, "function");
  }
}

const stackNotedFor = new WeakSet<object>();

/**
 * Arranges for a value that cannot be copied, or one that holds it, to be made by each worker. Throws if it cannot.
 * `packing` stands for one call of `pack`, during which the stack does not change.
 */
export function remake(failed: Link, error: ClosureError, packing: object): void {
  const chain = chainOf(failed);
  const isDriverOnly = chain[0]?.value === failed.value && driverOnlyObstacle(chain[0].value, false) !== undefined;
  // Such a thing is made again only as a part of a package's object, as a socket is of a pool.
  const first = isDriverOnly ? chain.findIndex(({ value }, index) => index > 0 && isManaged(value)) : 0;
  const links = first < 0 ? [] : chain.slice(first).filter((link) => mayBeMadeAgain(link) && !productOf(link.value));
  if (links.length === 0) throw error;
  refuseBundledPackage(chain);

  // This also lists any module that was loaded since the last scan, which may declare or change the value.
  if (!stackNotedFor.has(packing)) noteStack();
  stackNotedFor.add(packing);
  scriptsOf(chain);
  if (adoptFromTopLevel(links) || links.some(({ value }) => productInCall(value))) return;
  const option = links.find(({ value }) => optionValues.has(value));
  throw option && !option.valuePath.variable && !chain.some(({ value }) => isUsersFunction(value))
    ? option.valuePath.error(UNDECLARED_OPTION)
    : withAdvice(error);
}

/**
 * A recipe's inputs lead back to its own value. Either its functions use it by name, or it only fetches the value from
 * another declaration, as `const pool = getPool()` does. Returns that other declaration's product.
 */
export function earlierProductOf(link: Link): Product | undefined {
  const scripts = scriptsOf(chainOf(link).slice(1, 3)).slice(0, 1);
  forgetScopes();
  const declaration = new TopLevelValues(scripts).declarationOf(link.value as object);
  return declaration && adopt(link.value as object, declaration);
}
