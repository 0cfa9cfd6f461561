// Gives a worker the means to load the job's own files, at the first `import()` or `require` that needs them.
import { existsSync, realpathSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { lazy } from "../support/lazy.js";
import { isOwnName, makeMillraceResolvable } from "../support/own-package.js";
import { driverDirectory, localCodePath } from "../support/path-mapping.js";
import { isTypeScriptFile, registerTypeScript } from "../support/typescript.js";
import type { FileTool } from "./format.js";
import { isSandboxed } from "./host.js";
import { packageFolderOf } from "./module-resolution.js";
import { isLibraryFile, ownerOf } from "./scripts.js";

const prepared = new Set<string>();

/** The file that a specifier names outright, if it is a path or a `file:` URL. */
function pathIn(specifier: string, from: string): string | undefined {
  if (specifier.startsWith("file:")) return fileURLToPath(specifier);
  return /^(?:\.{1,2}(?:\/|$)|\/)/.test(specifier) ? resolve(dirname(from), specifier) : undefined;
}

/** A package that is linked from a workspace counts as the user's code, and may be TypeScript. */
function isInstalled(specifier: string, from: string): boolean {
  const folder = packageFolderOf({ file: from }, specifier);
  return folder !== undefined && ownerOf(folder) === "package";
}

function isUserCode(specifier: string, from: string): boolean {
  const path = pathIn(specifier, from);
  if (path !== undefined) return ownerOf(path) === "user";
  return !isBuiltin(specifier) && !/^[a-z]+:/.test(specifier) && !isOwnName(specifier) && !isInstalled(specifier, from);
}

function tryResolve(specifier: string, from: string): string | undefined {
  try {
    return createRequire(from).resolve(specifier);
  } catch {
    return undefined;
  }
}

/** Whether Node finds the file without a loader, and can read it. Only `require` may leave out an extension. */
function nodeLoads(tool: FileTool, specifier: string, from: string): boolean {
  const path = pathIn(specifier, from);
  const found = tryResolve(path ?? specifier, from);
  if (found === undefined || isTypeScriptFile(found)) return false;
  return tool === "require" || path === undefined || (existsSync(path) && realpathSync(path) === found);
}

/** In a TypeScript job, and under vitest, even a JavaScript file may import what only a loader can find or read. */
function needsTypeScript(tool: FileTool, specifier: string, from: string): boolean {
  if (tool === "require" && specifier.endsWith(".json") && nodeLoads(tool, specifier, from)) return false;
  return isTypeScriptFile(from) || process.env.VITEST !== undefined || !nodeLoads(tool, specifier, from);
}

/** tsx reads `paths` from the tsconfig.json of the working directory, which on an executor is not the driver's. */
function useDriverTsconfig(): void {
  const folder = localCodePath(driverDirectory());
  if (folder === process.cwd()) return;
  for (let at = folder; at !== dirname(at); at = dirname(at)) {
    const tsconfig = join(at, "tsconfig.json");
    if (existsSync(tsconfig)) return void (process.env.TSX_TSCONFIG_PATH ??= tsconfig);
  }
}

const loadTypeScript = lazy((): true => {
  // Executors get tsx only for a project that has TypeScript.
  if (tryResolve("tsx", import.meta.filename) === undefined) return true;
  useDriverTsconfig();
  const { extensions } = createRequire(import.meta.url);
  const nodeHandler = extensions[".js"];
  registerTypeScript();
  // If a file requires Millrace, tsx would compile a second copy of it, with no knowledge of this worker.
  const tsxHandler = extensions[".js"];
  extensions[".js"] = (module, file): unknown => (isLibraryFile(file) ? nodeHandler : tsxHandler)(module, file);
  return true;
});

/** Call this before the file `from` loads `specifier`. It does nothing for a package or a `node:` module. */
export function prepareToLoad(tool: FileTool, specifier: string, from: string): void {
  const key = `${tool} ${from} ${specifier}`;
  if (isSandboxed || prepared.has(key) || ownerOf(from) !== "user") return;
  const isUsers = isUserCode(specifier, from);
  if (isUsers || isOwnName(specifier)) makeMillraceResolvable(from);
  if (isUsers && needsTypeScript(tool, specifier, from)) loadTypeScript();
  prepared.add(key);
}
