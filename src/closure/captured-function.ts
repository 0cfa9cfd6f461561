import { types } from "node:util";
import { isPlatformGlobal } from "./globals.js";
import { scopeOf } from "./inspector.js";
import { isModuleLike } from "./namespaces.js";
import { type AnyFunction, isFunction, isObject, type PropertyBag } from "./reflect.js";
import { Inspection } from "./site.js";

/**
 * Returns a lookup of the functions that `fn` calls as `name`, or as `module.name`, which is how compilers write an
 * import. It finds only those that a worker is sure to call too.
 */
export function capturedFunctionsOf(fn: AnyFunction): (path: readonly string[]) => AnyFunction | undefined {
  const inspection = new Inspection(fn);
  return ([name, ...members]) => {
    // A package's function is imported by the worker, where its variables may have other values.
    if (members.length > 1 || isPlatformGlobal(name) || inspection.site.script.owner !== "user") return undefined;
    try {
      let value = scopeOf(name, inspection.scopes)?.object[name];
      if (members.length > 0) {
        if (!isObject(value) || types.isProxy(value) || !isModuleLike(value)) return undefined;
        value = (value as PropertyBag)[members[0]];
      }
      return isFunction(value) ? value : undefined;
    } catch {
      // The variable or the export is not initialized yet.
      return undefined;
    }
  };
}
