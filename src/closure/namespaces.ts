// Handles a function that captures the whole namespace of one of the user's own modules.
import { types } from "node:util";
import { exportOf } from "./exports.js";
import { isCommonJsExports } from "./modules.js";
import { namespaceExportOf } from "./package-namespaces.js";
import { type PropertyBag, isFunction, isNative, prototypeOf, sourceOf } from "./reflect.js";
import { type FreeVariable, syntaxOf } from "./syntax.js";
import { isVitestNamespace } from "./vitest.js";

/** True for an ES module namespace, or its equivalent in CommonJS, including compilers' output. */
export function isModuleLike(object: object): boolean {
  if (isVitestNamespace(object)) return true;
  if (types.isModuleNamespaceObject(object)) return !namespaceExportOf(object);
  if (Object.hasOwn(object, "__esModule") || ["exports", "id", "loaded"].every((key) => Object.hasOwn(object, key)))
    return true;
  const isGetter = (key: string): boolean => Object.getOwnPropertyDescriptor(object, key)!.get !== undefined;
  if (Object.hasOwn(object, "default") && Object.keys(object).every((key) => key === "default" || isGetter(key)))
    return true;
  return isCommonJsExports(object);
}

function usesThis(member: unknown): boolean {
  return isFunction(member) && !isNative(member) && syntaxOf(sourceOf(member))?.usesThis === true;
}

function inheritsMember(object: object, name: string): boolean {
  return name in (prototypeOf(object) ?? {});
}

function readMembers(module: object, names: readonly string[]): PropertyBag {
  const members: PropertyBag = {};
  for (const name of names) {
    try {
      if (name in module) members[name] = (module as PropertyBag)[name];
    } catch {
      // The export is not initialized yet.
    }
  }
  return members;
}

/** Keeps only the members of a module that a function uses, so that its other exports need not be serializable. */
export function narrow(value: object, { members, methods, isOnlyReadByMember }: FreeVariable): object {
  if (!isOnlyReadByMember || isFunction(value)) return value;
  if (types.isProxy(value) ? !isVitestNamespace(value) : Array.isArray(value)) return value;
  if (exportOf(value) || members.some((name) => inheritsMember(value, name)) || !isModuleLike(value)) return value;
  const narrowed = readMembers(value, members);
  return methods.some((name) => usesThis(narrowed[name])) ? value : narrowed;
}

/** All the members of a namespace, as an object that can be copied. */
export function copyOfNamespace(namespace: object): object {
  const names = Object.getOwnPropertyNames(namespace);
  // Vitest's Proxy also answers for the default export and its members.
  if (types.isProxy(namespace)) {
    names.push("default", ...Object.keys(readMembers(namespace, ["default"]).default ?? {}));
  }
  return Object.freeze({ __proto__: null, ...readMembers(namespace, names) });
}
