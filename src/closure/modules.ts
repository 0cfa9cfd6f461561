// Finds the package modules that this thread has loaded, and loads those that another thread names.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { types } from "node:util";
import vm from "node:vm";
import type { Identifier, Literal } from "acorn";
import { errorMessage } from "../support/errors.js";
import { localCodePath } from "../support/path-mapping.js";
import { ClosureError } from "./errors.js";
import { isSandboxed, runAsModule } from "./host.js";
import { instancesOf, type InspectorScope } from "./inspector.js";
import { acorn } from "./parsers.js";
import { isObject, ownValue } from "./reflect.js";
import { fileOf, isLibraryFile, ownerOf, packageModuleFiles, type ScriptOwner } from "./scripts.js";
import { compiledModules, isUnderVitest } from "./vitest.js";

export interface ModuleName {
  /** A package's file, a `node:` name, or `globalThis`. */
  readonly id: string;
  readonly isEsm: boolean;
}

export interface LoadedModule extends ModuleName {
  readonly exports: unknown;
}

export const GLOBALS: ModuleName = { id: "globalThis", isEsm: false };

const requireHere = createRequire(import.meta.url);
const exportsById = new Map<string, unknown>([[GLOBALS.id, globalThis]]);

/** A plain `require` would do, but under tsx it compiles a second, CommonJS copy of the module. */
function requireEsm(file: string): unknown {
  return runAsModule(readFileSync(file, "utf8"), file, "module");
}

/** Jest does not expose its ES modules, so they are found by searching the heap. */
export function sandboxedModules(owner: ScriptOwner = "package"): LoadedModule[] {
  if (!vm.SourceTextModule) return [];
  return (instancesOf(vm.SourceTextModule.prototype) as vm.Module[])
    .filter(({ status, context }) => status === "evaluated" && context && vm.runInContext("Object", context) === Object)
    .map(({ identifier, namespace }) => ({ id: fileOf(identifier), isEsm: true, exports: namespace }))
    .filter(({ id }) => ownerOf(id) === owner)
    .sort((a, b) => a.id.length - b.id.length);
}

function nativeModules(): LoadedModule[] {
  return packageModuleFiles().flatMap((id) => {
    try {
      return [{ id, isEsm: true, exports: exportsById.get(id) ?? requireEsm(id) }];
    } catch {
      // It is still loading, or it awaits at its top level.
      return [];
    }
  });
}

function commonJsModules(): LoadedModule[] {
  return Object.entries(requireHere.cache)
    .filter(([id, module]) => module?.loaded && ownerOf(id) === "package")
    .map(([id, module]) => {
      const exports: unknown = module!.exports;
      return { id, exports, isEsm: types.isModuleNamespaceObject(exports) || isLibraryFile(id) };
    });
}

function vitestModules(): LoadedModule[] {
  return compiledModules()
    .filter(({ file }) => ownerOf(file) === "package")
    .map(({ file, exports }) => ({ id: file, isEsm: true, exports }));
}

/** A package's entry file comes before its inner ones. */
export function loadedPackageModules(): LoadedModule[] {
  const modules = [...commonJsModules(), ...(isSandboxed ? sandboxedModules() : nativeModules()), ...vitestModules()];
  for (const { id, exports } of modules) exportsById.set(id, exports);
  return modules;
}

/** The local name of each export that a module declares itself. */
function localNamesOfExports(file: string): [exported: string, local: string][] {
  const nameOf = (node: Identifier | Literal): string => (node.type === "Identifier" ? node.name : String(node.value));
  const { body } = acorn().parse(readFileSync(file, "utf8"), { ecmaVersion: "latest", sourceType: "module" });
  return body.flatMap((statement): [string, string][] => {
    if (statement.type === "ExportDefaultDeclaration") {
      const id = "id" in statement.declaration ? statement.declaration.id : statement.declaration;
      return id?.type === "Identifier" ? [["default", id.name]] : [];
    }
    if (statement.type !== "ExportNamedDeclaration" || statement.source) return [];
    const { declaration, specifiers } = statement;
    if (!declaration) return specifiers.map(({ exported, local }) => [nameOf(exported), nameOf(local)]);
    const declared = declaration.type === "VariableDeclaration" ? declaration.declarations : [declaration];
    return declared.flatMap(({ id }) => (id.type === "Identifier" ? [[id.name, id.name]] : []));
  });
}

/** A module that awaits at its top level cannot be required, but the scope of any function in it holds its exports. */
export function moduleFromScope(file: string, { object }: InspectorScope): LoadedModule {
  const exports = Object.fromEntries(localNamesOfExports(file).map(([name, local]) => [name, ownValue(object, local)]));
  if (!exportsById.has(file)) exportsById.set(file, exports);
  return { id: file, isEsm: true, exports };
}

const seenAsExports = new WeakMap<object, boolean>();

/** True for the `module.exports` of a CommonJS file. */
export function isCommonJsExports(object: object): boolean {
  if (!seenAsExports.has(object)) {
    const modules = Object.values(requireHere.cache);
    seenAsExports.set(
      object,
      modules.some((module) => isObject(module) && ownValue(module, "exports") === object),
    );
  }
  return seenAsExports.get(object)!;
}

function cannotLoad(id: string, cause: unknown): ClosureError {
  const message = `A function or a record needs ${id}, which this thread cannot load: ${errorMessage(cause)}`;
  return new ClosureError(message, { cause });
}

export function loadModule({ id: named, isEsm }: ModuleName): unknown {
  const id = localCodePath(named);
  if (!exportsById.has(id) && isEsm && (isSandboxed || isUnderVitest)) loadedPackageModules();
  if (!exportsById.has(id)) {
    try {
      exportsById.set(id, isEsm && !requireHere.cache[id] ? requireEsm(id) : requireHere(id));
    } catch (cause) {
      throw cannotLoad(id, cause);
    }
  }
  return exportsById.get(id);
}

export async function importModule({ id: named, isEsm }: ModuleName): Promise<void> {
  const id = localCodePath(named);
  if (!isEsm || exportsById.has(id) || requireHere.cache[id]) return void loadModule({ id, isEsm });
  try {
    exportsById.set(id, await import(pathToFileURL(id).href));
  } catch (cause) {
    throw cannotLoad(id, cause);
  }
}
