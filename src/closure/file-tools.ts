// `require`, `import()` and `import.meta` as they are in one of the user's files.
import { createRequire, isBuiltin } from "node:module";
import { dirname, isAbsolute, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { BoundedCache } from "../support/bounded-cache.js";
import { driverDirectory, localCodePath } from "../support/path-mapping.js";
import type { FileTool } from "./format.js";
import { runAsModule } from "./host.js";
import { isFunction, ownValue } from "./reflect.js";

const tools = new BoundedCache<string, object>(256);
const descriptions = new WeakMap<object, { tool: FileTool; file: string }>();

function makeImport(filename: string): object {
  const url = pathToFileURL(filename).href;
  const resolveUrl = (specifier: string): string => {
    if (/^(\.{0,2}\/|[a-z]+:)/.test(specifier)) return new URL(specifier, url).href;
    return isBuiltin(specifier) ? `node:${specifier}` : pathToFileURL(createRequire(url).resolve(specifier)).href;
  };
  const load = runAsModule("module.exports = (name, options) => import(name, options);", filename, "commonjs");
  return Object.assign(load as object, { meta: { url, filename, dirname: dirname(filename), resolve: resolveUrl } });
}

export function fileTool(tool: FileTool, file: string): object {
  return tools.obtain(`${tool} ${file}`, () => {
    // A REPL line has no file, and resolves from the working directory.
    const path = localCodePath(isAbsolute(file) ? file : resolve(driverDirectory(), "[eval]"));
    const made = tool === "require" ? createRequire(path) : makeImport(path);
    descriptions.set(made, { tool, file });
    return made;
  });
}

/** The arguments with which `fileTool` created this value, if it did. */
export function describeFileTool(value: object): { tool: FileTool; file: string } | undefined {
  return descriptions.get(value);
}

export function isRequire(value: unknown): value is object {
  return isFunction(value) && isFunction(ownValue(value, "resolve")) && "cache" in value && "extensions" in value;
}
