// Compilers to CommonJS, and test runners, let a module's members be imported by name, and the whole as its default.
import { isObject, type PropertyBag } from "./reflect.js";

/** The compilers' own helpers for `import()`, which cannot travel because they assign to themselves. */
export const DYNAMIC_IMPORT_HELPER = /^(__importStar|_interop_?require_?wildcard)$/i;

export function withDefault(module: unknown): unknown {
  if (!isObject(module) || (module as PropertyBag).__esModule) return module;
  return Object.setPrototypeOf({ ...module, default: module }, module);
}

export function withMembersOfDefault(namespace: PropertyBag): unknown {
  return Object.setPrototypeOf({ ...namespace }, isObject(namespace.default) ? namespace.default : null);
}
