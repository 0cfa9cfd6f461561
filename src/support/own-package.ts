import Module, { createRequire, type ResolveHook } from "node:module";

export const isOwnName = (specifier: string): boolean => /^millrace(?:$|\/)/.test(specifier);

/** Node has no public hook for `require` before version 22.15. */
interface CommonJsLoader {
  _resolveFilename(request: string, ...rest: unknown[]): string;
}

let isRedirected = false;

function findsMillrace(path: string): boolean {
  try {
    createRequire(path).resolve("millrace/package.json");
    return true;
  } catch {
    return false;
  }
}

/** If a file cannot resolve "millrace", makes its imports and requires resolve to the copy that is running. */
export function makeMillraceResolvable(path: string): void {
  if (isRedirected || findsMillrace(path)) return;
  isRedirected = true;
  Module.register(import.meta.url);

  const loader = Module as unknown as CommonJsLoader;
  const resolveFilename = loader._resolveFilename.bind(loader);
  const ownModule = Object.assign(new Module(import.meta.filename), { filename: import.meta.filename });
  loader._resolveFilename = (request, parent, ...rest) =>
    resolveFilename(request, isOwnName(request) ? ownModule : parent, ...rest);
}

/** A package can import itself by name, so resolving from this file finds this copy. */
export const resolve: ResolveHook = (specifier, context, nextResolve) =>
  nextResolve(specifier, isOwnName(specifier) ? { ...context, parentURL: import.meta.url } : context);
