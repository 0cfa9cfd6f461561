import { types } from "node:util";
import { isPlatformGlobal } from "./globals.js";
import { scopeOf } from "./inspector.js";
import { isModuleLike } from "./namespaces.js";
import { type AnyFunction, isFunction, isObject, type PropertyBag } from "./reflect.js";
import { Inspection } from "./site.js";

/** What the free names in a function stand for, as far as a worker is sure to agree. */
export class CapturedNames {
  private readonly inspection: Inspection;

  constructor(fn: AnyFunction) {
    this.inspection = new Inspection(fn);
  }

  /** Whether no variable hides the platform's global of this name. */
  isGlobal(name: string): boolean {
    return (scopeOf(name, this.inspection.scopes)?.description ?? "Global") === "Global";
  }

  /** The value of a captured variable, or `undefined` if it is not known. */
  lookUp(name: string): unknown {
    // A package's function is imported by the worker, where its variables may have other values.
    if (isPlatformGlobal(name) || this.inspection.site.script.owner !== "user") return undefined;
    try {
      return scopeOf(name, this.inspection.scopes)?.object[name];
    } catch {
      // The variable is not initialized yet.
      return undefined;
    }
  }
}

/**
 * Returns a lookup of the functions that `fn` calls as `name`, or as `module.name`, which is how compilers write an
 * import. It finds only those that a worker is sure to call too.
 */
export function capturedFunctionsOf(fn: AnyFunction): (path: readonly string[]) => AnyFunction | undefined {
  const names = new CapturedNames(fn);
  return ([name, ...members]) => {
    if (members.length > 1) return undefined;
    try {
      let value = names.lookUp(name);
      if (members.length > 0) {
        if (!isObject(value) || types.isProxy(value) || !isModuleLike(value)) return undefined;
        value = (value as PropertyBag)[members[0]];
      }
      return isFunction(value) ? value : undefined;
    } catch {
      // The export is not initialized yet.
      return undefined;
    }
  };
}
