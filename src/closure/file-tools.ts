// `require`, `import()` and `import.meta` as they are in one of the user's files.
import { createRequire, isBuiltin } from "node:module";
import { dirname, isAbsolute, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { BoundedCache } from "../support/bounded-cache.js";
import { driverDirectory, localCodePath } from "../support/path-mapping.js";
import { SCRIPT_VARIABLE } from "./compile.js";
import type { FileTool } from "./format.js";
import { runAsModule } from "./host.js";
import { prepareToLoad } from "./loader.js";
import { isFunction, ownValue } from "./reflect.js";

const tools = new BoundedCache<string, object>(256);
const descriptions = new WeakMap<object, { tool: FileTool; file: string }>();

function makeImport(filename: string): object {
  const url = pathToFileURL(filename).href;
  const resolveUrl = (specifier: string): string => {
    if (/^(\.{0,2}\/|[a-z]+:)/.test(specifier)) return new URL(specifier, url).href;
    return isBuiltin(specifier) ? `node:${specifier}` : pathToFileURL(createRequire(url).resolve(specifier)).href;
  };
  const source = `module.exports = (name, options) => import(name, options); // ${SCRIPT_VARIABLE}`;
  const importHere = runAsModule(source, filename, "commonjs") as (name: string, options?: object) => Promise<unknown>;
  const load = async (specifier: unknown, options?: object): Promise<unknown> => {
    prepareToLoad("import", String(specifier), filename);
    return importHere(String(specifier), options);
  };
  return Object.assign(load, { meta: { url, filename, dirname: dirname(filename), resolve: resolveUrl } });
}

function makeRequire(filename: string): object {
  const requireHere = createRequire(filename);
  const prepared =
    <Rest extends unknown[]>(load: (specifier: string, ...rest: Rest) => unknown) =>
    (specifier: string, ...rest: Rest): unknown => {
      prepareToLoad("require", String(specifier), filename);
      return load(specifier, ...rest);
    };
  const resolve = Object.assign(prepared(requireHere.resolve), requireHere.resolve);
  return Object.assign(prepared(requireHere), requireHere, { resolve });
}

export function fileTool(tool: FileTool, file: string): object {
  return tools.obtain(`${tool} ${file}`, () => {
    // A REPL line has no file, and resolves from the working directory.
    const path = localCodePath(isAbsolute(file) ? file : resolve(driverDirectory(), "[eval]"));
    const made = tool === "require" ? makeRequire(path) : makeImport(path);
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
