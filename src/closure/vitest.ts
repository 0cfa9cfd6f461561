// Vitest runs a test's files, and a linked Millrace, as scripts in which `import` has become ordinary variables. This
// file recognizes their values.
import { existsSync } from "node:fs";
import { types } from "node:util";
import { localCodePath } from "../support/path-mapping.js";
import { isObject, ownValue, prototypeOf } from "./reflect.js";

interface RunnerModule {
  readonly file: string;
  readonly exports?: unknown;
}

interface RunnerState {
  readonly config: { readonly root: string };
  /** Up to vitest 3, by file. */
  readonly moduleCache?: Map<string, { readonly exports?: unknown }>;
  readonly evaluatedModules?: { readonly idToModuleMap: Map<string, RunnerModule> };
}

type Import = (specifier: string, options?: object) => Promise<unknown>;

/** Vitest 4 compiles `import.meta.env` to a read of this global, which a worker can do without. */
export const RUNNER_GLOBAL = "__vitest_worker__";

const runnerState = (): RunnerState | undefined => Reflect.get(globalThis, RUNNER_GLOBAL) as RunnerState;

export const isUnderVitest = runnerState() !== undefined;

function runnerModules(): RunnerModule[] {
  const { moduleCache = [], evaluatedModules } = runnerState() ?? {};
  if (evaluatedModules) return [...evaluatedModules.idToModuleMap.values()];
  return Array.from(moduleCache, ([file, { exports }]) => ({ file, exports }));
}

/** The exports of a file that vitest compiled: an ordinary object with a getter for each. */
export function isCompiledNamespace(value: unknown): value is object {
  if (!isUnderVitest || !isObject(value) || types.isProxy(value) || types.isModuleNamespaceObject(value)) return false;
  return prototypeOf(value) === null && ownValue(value, Symbol.toStringTag) === "Module";
}

/** What `import * as` gives under vitest. That is a Proxy for a mock, and for most modules that Node loads. */
export function isVitestNamespace(value: unknown): value is object {
  if (!isUnderVitest) return false;
  return types.isProxy(value) ? runnerModules().some(({ exports }) => exports === value) : isCompiledNamespace(value);
}

export function compiledModules(): RunnerModule[] {
  return runnerModules().filter(({ file, exports }) => file && isCompiledNamespace(exports));
}

/** Vitest rewrites a literal specifier to a path from its root folder, or to `/@fs` and an absolute path. */
export function nodeSpecifierOf(specifier: string, root: string): string {
  if (specifier.startsWith("/@id/")) return specifier.slice("/@id/".length);
  if (specifier.startsWith("/@fs/")) return localCodePath(specifier.slice("/@fs".length));
  const inRoot = localCodePath(root + specifier);
  return specifier.startsWith("/") && existsSync(inRoot) ? inRoot : specifier;
}

export function withoutRunnerPrefix(specifier: string): string {
  return isUnderVitest ? nodeSpecifierOf(specifier, runnerState()!.config.root) : specifier;
}

/** What a worker gets for the variables that stand for `import()` and `import.meta`, or `undefined` for any other. */
export function importVariable(name: string, value: unknown, importTool: () => object): object | undefined {
  if (name === "__vite_ssr_dynamic_import__" && isUnderVitest) {
    const [load, { root }] = [importTool() as Import, runnerState()!.config];
    return (specifier: string, options?: object) => load(nodeSpecifierOf(String(specifier), root), options);
  }
  if (name !== "__vite_ssr_import_meta__" || !isUnderVitest) return undefined;
  return { ...(importTool() as { meta: object }).meta, env: { ...(value as { env: object }).env } };
}
