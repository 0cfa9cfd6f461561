// An index, by identity, of the values that another thread can import instead of receiving a copy.
import { builtinModules } from "node:module";
import { types } from "node:util";
import { ClosureError } from "./errors.js";
import { isPlatformGlobal } from "./globals.js";
import { hostGlobal, hostProcess } from "./host.js";
import { internalsOf, type InspectorScope, scopeOf } from "./inspector.js";
import { GLOBALS, type LoadedModule, loadedPackageModules, loadModule, type ModuleName } from "./modules.js";
import { type AnyFunction, type PropertyBag, isFunction, isObject, ownValue } from "./reflect.js";
import { scriptListVersion } from "./scripts.js";
import { isCompiledNamespace } from "./vitest.js";

export interface ModuleExport {
  readonly module: ModuleName;
  /** The properties that lead from the module's exports to the value. */
  readonly path: readonly string[];
  /** The path leads to a function, and the value is this variable in its scope. */
  readonly variable?: string;
  /** The value is what `import * as` makes of a CommonJS or `node:` module. */
  readonly isNamespace?: boolean;
}

/** Enough for `exports.Class.CONSTANT`. Functions are found one step further, as in `exports.Class.prototype.method`. */
const MAX_DATA_DEPTH = 2;
/** An object with more keys than this is treated as a data table, and its members are not indexed. */
const MAX_KEYS = 2000;
/** The lazy globals that are safe to read. The others load large modules or print warnings. */
const GLOBAL_GETTERS = new Set([
  "Buffer",
  "process",
  "console",
  "performance",
  "TextEncoder",
  "TextDecoder",
  "DOMException",
]);
/** joi points this at whichever of its roots last made a schema, which may be one from `Joi.extend`. */
export const JOI_ROOT = "$_root";
const PUBLIC_BUILTINS = new Set(builtinModules.filter((name) => !name.startsWith("_")));

const platformExports = new WeakMap<WeakKey, ModuleExport>();
const packageExports = new WeakMap<WeakKey, ModuleExport>();
/** Exports that were found individually. Their members are not indexed. */
const singleExports = new WeakMap<WeakKey, ModuleExport>();
const packageModules = new Map<string, LoadedModule>();
let builtinsSeenCount = 0;
let packagesSeenVersion = 0;

/** Registered symbols are found by their key, and cannot be weakly held. */
function hasIdentity(value: unknown): value is WeakKey {
  return isObject(value) || (typeof value === "symbol" && Symbol.keyFor(value) === undefined);
}

function memberOf(holder: object, key: string, { module, path }: ModuleExport): unknown {
  try {
    const descriptor = Object.getOwnPropertyDescriptor(holder, key)!;
    if (!descriptor.get) return descriptor.value;
    if (path.length > 0 || holder === hostProcess) return undefined;
    const isLazyExport =
      descriptor.enumerable && (module.id.startsWith("node:") || "__esModule" in holder || isCompiledNamespace(holder));
    return (module === GLOBALS ? GLOBAL_GETTERS.has(key) : isLazyExport) ? (holder as PropertyBag)[key] : undefined;
  } catch {
    return undefined;
  }
}

function keysToSearch(holder: object, { module, path }: ModuleExport): string[] {
  if (types.isProxy(holder) || (Array.isArray(holder) && holder.length > 0) || ArrayBuffer.isView(holder)) return [];
  const keys = Object.getOwnPropertyNames(holder);
  if (module === GLOBALS && path.length === 0) return keys.filter(isPlatformGlobal);
  // A REPL's `global` is another object than its `globalThis`, with the user's variables on it.
  if (module === GLOBALS && path[0] === "global") return [];
  // Data such as `process.argv` differs on a worker, so it is copied.
  if (path[0] === "process" && module === GLOBALS && path.length === 1) {
    return keys.filter((key) => key === "env" || isFunction(ownValue(holder, key)));
  }
  if (path.length > 0 && keys.length > MAX_KEYS) return [];
  // Node's underscored members, such as `Module._cache`, lead to the user's own values.
  return module === GLOBALS || module.id.startsWith("node:")
    ? keys.filter((key) => !key.startsWith("_"))
    : keys.filter((key) => key !== JOI_ROOT);
}

/** Breadth first, so that each value gets its shortest path. */
function addExports(
  index: WeakMap<WeakKey, ModuleExport>,
  roots: readonly (readonly [unknown, ModuleName, string[]?])[],
): void {
  const queue: [object, ModuleExport][] = [];
  const add = (value: unknown, module: ModuleName, path: string[]): void => {
    if (!hasIdentity(value) || index.has(value) || platformExports.has(value)) return;
    const depth = path.length - (path[0] === "default" ? 1 : 0);
    if (depth > MAX_DATA_DEPTH && !isFunction(value)) return;
    const place = { module, path };
    index.set(value, place);
    if (isObject(value) && depth <= MAX_DATA_DEPTH) queue.push([value, place]);
  };
  for (const [value, module, path = []] of roots) add(value, module, path);
  for (const [holder, place] of queue) {
    for (const key of keysToSearch(holder, place))
      add(memberOf(holder, key, place), place.module, [...place.path, key]);
  }
}

export function addRealm(global: object): void {
  addExports(platformExports, [[global, GLOBALS]]);
}

/** Indexes the members of the globals again, since one such as `console.log` may have been a mock the first time. */
export function refreshGlobalExports(): void {
  const root = { module: GLOBALS, path: [] };
  for (const name of keysToSearch(hostGlobal, root)) {
    const [holder, place] = [memberOf(hostGlobal, name, root), { module: GLOBALS, path: [name] }];
    if (!isObject(holder)) continue;
    const members = keysToSearch(holder, place).map(
      (key) => [memberOf(holder, key, place), GLOBALS, [name, key]] as [unknown, ModuleName, string[]],
    );
    addExports(
      platformExports,
      members.filter(([member]) => isFunction(member)),
    );
  }
}

/** Indexes the `node:` modules that were loaded since the last call. */
export function refreshPlatformExports(): void {
  const { moduleLoadList } = hostProcess as unknown as { moduleLoadList: string[] };
  if (builtinsSeenCount === moduleLoadList.length) return;
  if (builtinsSeenCount === 0) [hostGlobal, globalThis].forEach(addRealm);
  const ids = moduleLoadList
    .slice(builtinsSeenCount)
    .map((entry) => entry.replace("NativeModule ", ""))
    .filter((name) => PUBLIC_BUILTINS.has(name))
    .map((name) => `node:${name}`);
  builtinsSeenCount = moduleLoadList.length;
  const modules = ids.map((id) => ({ id, isEsm: false }));
  addExports(
    platformExports,
    modules.flatMap((module) => [
      [hostProcess.getBuiltinModule(module.id), module] as const,
      [loadModule(module), module] as const,
    ]),
  );
}

/** Indexes the packages that were loaded up to the last scan of the scripts. */
export function refreshPackageExports(): void {
  if (packagesSeenVersion === scriptListVersion()) return;
  packagesSeenVersion = scriptListVersion();
  refreshPlatformExports();
  addPackageModules(loadedPackageModules());
}

export function knownPackageModules(): LoadedModule[] {
  return [...packageModules.values()];
}

export function knownPackageModuleCount(): number {
  return packageModules.size;
}

export function addPackageModules(modules: readonly LoadedModule[]): void {
  const added = modules.filter(({ id }) => !packageModules.has(id));
  for (const module of added) packageModules.set(module.id, module);
  addExports(
    packageExports,
    added.map(({ id, isEsm, exports }) => [exports, { id, isEsm }]),
  );
}

export function packageModuleAt(file: string): LoadedModule | undefined {
  return packageModules.get(file);
}

export function rememberExport(value: WeakKey, place: ModuleExport): ModuleExport {
  singleExports.set(value, place);
  return place;
}

export function platformExportOf(value: WeakKey): ModuleExport | undefined {
  return platformExports.get(value);
}

export function exportOf(value: WeakKey): ModuleExport | undefined {
  return platformExports.get(value) ?? packageExports.get(value) ?? singleExports.get(value);
}

/** A native function may belong to a realm that is not indexed yet, such as a REPL's, or to an addon loaded late. */
export function nativeExportOf(fn: AnyFunction): ModuleExport | undefined {
  if (!exportOf(fn) && !platformExports.has(fn.constructor) && fn.constructor.name === "Function") {
    addRealm((fn.constructor as FunctionConstructor)("return this")() as object);
  }
  // Jest replaces some of its realm's classes with Node's, and the originals still show as prototypes.
  const isHidden = !exportOf(fn) && fn.constructor !== hostGlobal.Function && Object.hasOwn(fn, "prototype");
  if (isHidden && isPlatformGlobal(fn.name)) addExports(platformExports, [[fn, GLOBALS, [fn.name]]]);
  return exportOf(fn);
}

const scopesOfExports = new WeakMap<AnyFunction, readonly InspectorScope[]>();

function variableOf(fn: AnyFunction, name: string): unknown {
  if (!scopesOfExports.has(fn)) scopesOfExports.set(fn, internalsOf(fn).scopes);
  return scopeOf(name, scopesOfExports.get(fn)!)?.object[name];
}

export function resolveExport(place: ModuleExport): unknown {
  let value = loadModule(place.module);
  for (const key of place.path) value = isObject(value) ? (value as PropertyBag)[key] : undefined;
  if (place.variable !== undefined && isFunction(value)) value = variableOf(value, place.variable);
  if (!hasIdentity(value)) {
    throw new ClosureError(
      `${place.module.id} has no \`${place.variable ?? place.path.join(".")}\` on this thread, so it was added while the job ran. ` +
        `Add it inside the function that needs it.`,
    );
  }
  const resolved = place.isNamespace ? Object.freeze({ __proto__: null, ...(value as object), default: value }) : value;
  if (!exportOf(resolved)) singleExports.set(resolved, place);
  return resolved;
}
