import { runInNewContext } from "node:vm";
import { hostGlobal } from "./host.js";

const NODE_GLOBALS = new Set([
  ...["global", "process", "console", "Buffer", "performance", "crypto", "navigator", "fetch", "atob", "btoa"],
  ...["setTimeout", "setInterval", "setImmediate", "clearTimeout", "clearInterval", "clearImmediate"],
  ...["queueMicrotask", "structuredClone", "localStorage", "sessionStorage"],
]);

const LANGUAGE_GLOBALS = new Set(runInNewContext("Object.getOwnPropertyNames(globalThis)") as string[]);

/** True for a global that exists on every thread. That excludes `fs`, `require` and the like in a REPL. */
export function isPlatformGlobal(name: string): boolean {
  if (LANGUAGE_GLOBALS.has(name) || NODE_GLOBALS.has(name)) return true;
  // A polyfill installs itself as the engine would, but only on the thread that imported it.
  if (name === "Temporal") return false;
  // Node's classes are not enumerable, whereas a global made by `var` or by an assignment is.
  return /^[A-Z][a-zA-Z]+$/.test(name) && Object.getOwnPropertyDescriptor(hostGlobal, name)?.enumerable === false;
}

const installedNames = new Set<string>();

/** Sets a global that a function reads as `globalThis.name`, unless this thread has defined that global itself. */
export function installGlobal(name: string, value: unknown): void {
  if (name in hostGlobal && !installedNames.has(name)) return;
  installedNames.add(name);
  Reflect.set(hostGlobal, name, value);
}
