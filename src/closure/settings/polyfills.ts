// Finds the packages that have added members to the language's own objects, as reflect-metadata does to `Reflect`.
import { runInNewContext } from "node:vm";
import { lazy } from "../../support/lazy.js";
import { isFunction, isNative, ownValue } from "../reflect.js";
import { Inspection } from "../site.js";
import { packageEntryOf } from "./package-use.js";

const NAMES = "Reflect Math JSON Intl Object Function Array String Number BigInt Date RegExp Promise Map Set".split(
  " ",
);

function holdersIn(realm: object): object[] {
  const globals = NAMES.map((name) => Reflect.get(realm, name) as object);
  return [...globals, ...globals.filter(isFunction).map(({ prototype }) => prototype as object)];
}

/** The names that a new realm has on each holder. */
const standardNames = lazy(() =>
  holdersIn(runInNewContext("globalThis") as object).map((holder) => new Set(Object.getOwnPropertyNames(holder))),
);

/** The packages that added a member which one of the texts names. */
export function polyfillsUsedBy(texts: readonly string[]): string[] {
  if (texts.length === 0) return [];
  return holdersIn(globalThis).flatMap((holder, at) =>
    Object.getOwnPropertyNames(holder)
      .filter((name) => !standardNames()[at].has(name) && /^\w+$/.test(name))
      .filter((name) => texts.some((text) => new RegExp(`\\.${name}\\b`).test(text)))
      .flatMap((name) => {
        const added = ownValue(holder, name) ?? Reflect.getOwnPropertyDescriptor(holder, name)!.get;
        const script = isFunction(added) && !isNative(added) ? new Inspection(added).site.script : undefined;
        return (script?.owner === "package" && packageEntryOf(script.file)?.packageName) || [];
      }),
  );
}
