// Reads the variables that a function captures.
import { types } from "node:util";
import type { Trail } from "./errors.js";
import { exportOf, namespaceExportOf, refreshPackageExports } from "./exports.js";
import { describeFileTool, fileTool, isRequire } from "./file-tools.js";
import { isPlatformGlobal } from "./globals.js";
import type { Scope } from "./inspector.js";
import { isCommonJsExports } from "./modules.js";
import { type AnyFunction, type Bag, isFunction, isNative, isObject, ownValue, sourceOf } from "./reflect.js";
import type { Inspection } from "./site.js";
import { type FreeVariable, IMPORT_VARIABLE, type Syntax, syntaxOf } from "./syntax.js";

export interface Captured {
  readonly variables: ReadonlyMap<string, unknown>;
  /** The user's own globals that the function reads as `globalThis.name`. */
  readonly globals: ReadonlyMap<string, unknown>;
}

const NOTHING: Captured = { variables: new Map(), globals: new Map() };

/** Functions that name only the platform's globals. What a name refers to never changes, so one look is enough. */
const selfContained = new WeakSet<AnyFunction>();

const isGlobalScope = ({ description }: Scope): boolean => description === "Global";

export function scopeOf(name: string, scopes: readonly Scope[]): Scope | undefined {
  return scopes.find(({ object }) => Object.hasOwn(object, name));
}

/** A namespace, or what CommonJS and the compilers to it have for one. */
function isModuleLike(object: object): boolean {
  if (types.isModuleNamespaceObject(object)) return !namespaceExportOf(object);
  if (Object.hasOwn(object, "__esModule") || ["exports", "id", "loaded"].every((key) => Object.hasOwn(object, key)))
    return true;
  const isGetter = (key: string): boolean => Object.getOwnPropertyDescriptor(object, key)!.get !== undefined;
  if (Object.hasOwn(object, "default") && Object.keys(object).every((key) => key === "default" || isGetter(key)))
    return true;
  return isCommonJsExports(object);
}

function needsItsHolder(member: unknown): boolean {
  if (!isFunction(member) || isNative(member) || /^\p{Lu}/u.test(member.name)) return false;
  return syntaxOf(sourceOf(member))?.usesThis ?? false;
}

export function readMembers(module: object, names: readonly string[]): Bag {
  const members: Bag = {};
  for (const name of names) {
    try {
      if (name in module) members[name] = (module as Bag)[name];
    } catch {
      // The export is not initialized yet.
    }
  }
  return members;
}

/** Keeps only the named members of a module, so that its other exports need not be able to travel. */
function narrow(value: object, { members, isOnlyReadByMember }: FreeVariable): object {
  if (!isOnlyReadByMember || isFunction(value) || Array.isArray(value) || types.isProxy(value)) return value;
  if (exportOf(value) || !isModuleLike(value)) return value;
  const isCompiled = types.isModuleNamespaceObject(value) || "__esModule" in value || "default" in value;
  if (!isCompiled && !members.every((name) => Object.hasOwn(value, name))) return value;
  const narrowed = readMembers(value, members);
  return !isCompiled && Object.values(narrowed).some(needsItsHolder) ? value : narrowed;
}

/** A copy of a package's own state would part ways with the state that the worker's import of that package has. */
function isPackageState(value: unknown, scope: Scope, scopes: readonly Scope[]): boolean {
  const isTopLevel = scope === scopes.findLast(({ description }) => !/^(Global|Script)$/.test(description));
  if (typeof value === "symbol") return isTopLevel && Symbol.keyFor(value) === undefined && !exportOf(value);
  if (!isTopLevel || !isObject(value) || isFunction(value)) return false;
  return !exportOf(value) && !types.isRegExp(value) && !types.isModuleNamespaceObject(value);
}

function refuseAssignment(name: string, isUsers: boolean, trail: Trail): Error {
  return trail.refuse({
    problem: `assigns to the captured variable \`${name}\`, and each task would change only its own copy`,
    cure: isUsers
      ? "Use an accumulator, or compute the value with reduce."
      : "A package made this function, so create it inside your own.",
  });
}

export function captureVariables(inspection: Inspection, syntax: Syntax, trail: Trail): Captured {
  if (selfContained.has(inspection.fn)) return NOTHING;
  const { file, owner } = inspection.site.script;
  const variables = new Map<string, unknown>();
  const globals = new Map<string, unknown>();
  let isSelfContained = !syntax.usesImport;
  if (syntax.usesImport) variables.set(IMPORT_VARIABLE, fileTool("import", inspection.codeFor(syntax).file));

  for (const variable of syntax.variables) {
    const { name } = variable;
    if (variable.isAssigned) throw refuseAssignment(name, owner === "user", trail);
    const scope = scopeOf(name, inspection.scopes);
    if ((!scope || isGlobalScope(scope)) && isPlatformGlobal(name)) {
      const members = name === "globalThis" || name === "global" ? variable.members : [];
      for (const member of members.filter((member) => !isPlatformGlobal(member))) {
        isSelfContained = false;
        const value = ownValue(inspection.scopes.at(-1)!.object, member);
        if (value !== undefined) globals.set(member, value);
      }
      continue;
    }
    isSelfContained = false;
    // A name that is not defined here is not defined there, with the same effect.
    if (!scope) continue;
    let value = scope.object[name];
    if (isObject(value) || typeof value === "symbol") refreshPackageExports();
    if (isRequire(value)) value = describeFileTool(value) ? value : fileTool("require", file);
    else if (owner !== "user" && isPackageState(value, scope, inspection.scopes)) {
      const problem = `was made by ${file}, which does not export it, and it uses that module's own \`${name}\``;
      throw trail.refuse({ problem, cure: "Create it inside your function." });
    } else if (isObject(value)) value = narrow(value, variable);
    variables.set(name, value);
  }
  if (isSelfContained) selfContained.add(inspection.fn);
  return { variables, globals };
}
