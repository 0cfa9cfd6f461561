import { builtinModules } from "node:module";
import { hostGlobal } from "./host.js";

/** Node's other globals are not enumerable, whereas one made by `var` or by an assignment is. */
const ENUMERABLE_PLATFORM_GLOBALS = new Set([
  ...["global", "process", "console", "Buffer", "performance", "crypto", "navigator", "fetch", "atob", "btoa"],
  ...["setTimeout", "setInterval", "setImmediate", "clearTimeout", "clearInterval", "clearImmediate"],
  ...["queueMicrotask", "structuredClone", "localStorage", "sessionStorage"],
]);

/** The REPL and `node -e` offer these as globals, and a worker does not. */
const SHELL_GLOBALS = new Set([...builtinModules, "require", "module", "_"]);

/** True for a global that every thread has its own of. */
export function isPlatformGlobal(name: string): boolean {
  if (ENUMERABLE_PLATFORM_GLOBALS.has(name)) return true;
  return Object.getOwnPropertyDescriptor(hostGlobal, name)?.enumerable === false && !SHELL_GLOBALS.has(name);
}

const installedNames = new Set<string>();

/** Sets a global that a function reads as `globalThis.name`. One that this thread made itself stays as it is. */
export function installGlobal(name: string, value: unknown): void {
  if (name in hostGlobal && !installedNames.has(name)) return;
  installedNames.add(name);
  Reflect.set(hostGlobal, name, value);
}
