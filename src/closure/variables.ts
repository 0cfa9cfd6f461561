// Reads the variables that a function captures.
import { types } from "node:util";
import type { Trail } from "./errors.js";
import { exportOf, refreshPackageExports } from "./exports.js";
import { describeFileTool, fileTool, isRequire } from "./file-tools.js";
import { isPlatformGlobal } from "./globals.js";
import { type Scope, scopeOf } from "./inspector.js";
import { narrow } from "./namespaces.js";
import { type AnyFunction, isFunction, isObject, ownValue } from "./reflect.js";
import type { Inspection } from "./site.js";
import { type FreeVariable, IMPORT_VARIABLE, type Syntax } from "./syntax.js";

export interface Captured {
  readonly variables: ReadonlyMap<string, unknown>;
  /** The user's own globals that the function reads as `globalThis.name`. */
  readonly globals: ReadonlyMap<string, unknown>;
}

const NOTHING: Captured = { variables: new Map(), globals: new Map() };

/** Functions that refer only to the platform's globals. Name resolution never changes, so each is checked once. */
const selfContained = new WeakSet<AnyFunction>();

const isGlobalScope = ({ description }: Scope): boolean => description === "Global";

/** A copy of a package's module-level state would diverge from the state in the worker's own import of that package. */
function isPackageState(value: unknown, scope: Scope, scopes: readonly Scope[]): boolean {
  const isTopLevel = scope === scopes.findLast(({ description }) => !/^(Global|Script)$/.test(description));
  if (typeof value === "symbol") return isTopLevel && Symbol.keyFor(value) === undefined && !exportOf(value);
  if (!isTopLevel || !isObject(value) || isFunction(value)) return false;
  return !exportOf(value) && !types.isRegExp(value) && !types.isModuleNamespaceObject(value);
}

function refuseAssignment(name: string, isUsers: boolean, trail: Trail): Error {
  return trail.refuse(
    {
      problem: `assigns to the captured variable \`${name}\`, and each task would change only its own copy`,
      cure: isUsers
        ? "Use an accumulator, or compute the value with reduce."
        : "A package made this function, so create it inside your own.",
    },
    "function",
  );
}

function valueToSend(variable: FreeVariable, scope: Scope, inspection: Inspection, trail: Trail): unknown {
  const { file, owner } = inspection.site.script;
  const value = scope.object[variable.name];
  if (isRequire(value)) return describeFileTool(value) ? value : fileTool("require", file);
  if (typeof value === "symbol" || (isObject(value) && !isFunction(value))) refreshPackageExports();
  if (owner !== "user" && isPackageState(value, scope, inspection.scopes)) {
    const problem = `was made by ${file}, which does not export it, and it uses that module's own \`${variable.name}\``;
    throw trail.refuse({ problem, cure: "Create it inside your function." }, "function");
  }
  return isObject(value) ? narrow(value, variable) : value;
}

/** Node 20 shows a variable in its temporal dead zone as undefined. Later versions throw when it is read. */
function isReadable(name: string, { object }: Scope): boolean {
  try {
    Reflect.get(object, name);
    return true;
  } catch {
    return false;
  }
}

function userGlobalsReadFrom({ name, members }: FreeVariable): string[] {
  return name === "globalThis" || name === "global" ? members.filter((member) => !isPlatformGlobal(member)) : [];
}

export function captureVariables(inspection: Inspection, syntax: Syntax, trail: Trail): Captured {
  if (selfContained.has(inspection.fn)) return NOTHING;
  const variables = new Map<string, unknown>();
  const globals = new Map<string, unknown>();
  let isSelfContained = !syntax.usesImport;
  if (syntax.usesImport) variables.set(IMPORT_VARIABLE, fileTool("import", inspection.codeFor(syntax).file));

  for (const variable of syntax.variables) {
    const { name } = variable;
    if (variable.isAssigned) throw refuseAssignment(name, inspection.site.script.owner === "user", trail);
    const scope = scopeOf(name, inspection.scopes);
    if ((!scope || isGlobalScope(scope)) && isPlatformGlobal(name)) {
      for (const member of userGlobalsReadFrom(variable)) {
        isSelfContained = false;
        const value = ownValue(inspection.scopes.at(-1)!.object, member);
        if (value !== undefined) globals.set(member, value);
      }
    } else {
      isSelfContained = false;
      // A name that is undefined on the driver is left undefined on the worker, with the same effect.
      if (scope && isReadable(name, scope)) variables.set(name, valueToSend(variable, scope, inspection, trail));
    }
  }
  if (isSelfContained) selfContained.add(inspection.fn);
  return { variables, globals };
}
