// Reads the variables that a function captures.
import { types } from "node:util";
import type { ValuePath } from "./errors.js";
import { exportOf, refreshPackageExports } from "./exports.js";
import { describeFileTool, fileTool, isRequire } from "./file-tools.js";
import { isPlatformGlobal } from "./globals.js";
import { type InspectorScope, scopeOf } from "./inspector.js";
import { DYNAMIC_IMPORT_HELPER, withDefault } from "./interop.js";
import { narrow } from "./namespaces.js";
import { type AnyFunction, isFunction, isObject, ownValue } from "./reflect.js";
import type { Inspection } from "./site.js";
import { type FreeVariable, IMPORT_VARIABLE, type FunctionSyntax } from "./syntax.js";
import { importVariable, isVitestNamespace, RUNNER_GLOBAL } from "./vitest.js";
import { writtenNameOf } from "./written-names.js";

export interface CapturedVariables {
  readonly variables: ReadonlyMap<string, unknown>;
  /** The user's own globals that the function reads as `globalThis.name`. */
  readonly globals: ReadonlyMap<string, unknown>;
}

const NOTHING: CapturedVariables = { variables: new Map(), globals: new Map() };

/** Functions that refer only to the platform's globals. Name resolution never changes, so each is checked once. */
const selfContained = new WeakSet<AnyFunction>();

const isGlobalScope = ({ description }: InspectorScope): boolean => description === "Global";

/** A copy of a package's module-level state would diverge from the state in the worker's own import of that package. */
function isPackageState(value: unknown, scope: InspectorScope, scopes: readonly InspectorScope[]): boolean {
  const isTopLevel = scope === scopes.findLast(({ description }) => !/^(Global|Script)$/.test(description));
  if (typeof value === "symbol") return isTopLevel && Symbol.keyFor(value) === undefined && !exportOf(value);
  if (!isTopLevel || !isObject(value) || isFunction(value)) return false;
  return (
    !exportOf(value) && !types.isRegExp(value) && !types.isModuleNamespaceObject(value) && !isVitestNamespace(value)
  );
}

function assignmentError(name: string, isUserFunction: boolean, valuePath: ValuePath): Error {
  return valuePath.error(
    {
      reason: `assigns to the captured variable \`${name}\`, and each task would change only its own copy`,
      cure: isUserFunction
        ? "Use an accumulator, or compute the value with reduce. For a value that each worker makes once, use perWorker."
        : "A package made this function, so create it inside your own, or with perWorker.",
    },
    "function",
  );
}

function valueToSend(
  variable: FreeVariable,
  scope: InspectorScope,
  inspection: Inspection,
  valuePath: ValuePath,
): unknown {
  const { file, owner } = inspection.site.script;
  const value = scope.object[variable.name];
  if (isRequire(value)) return describeFileTool(value) ? value : fileTool("require", file);
  const forImport = importVariable(variable.name, value, () => fileTool("import", file));
  if (forImport) return forImport;
  if (isFunction(value) && DYNAMIC_IMPORT_HELPER.test(variable.name)) return withDefault;
  if (typeof value === "symbol" || (isObject(value) && !isFunction(value))) refreshPackageExports();
  if (owner !== "user" && isPackageState(value, scope, inspection.scopes)) {
    const reason = `was made by ${file}, which does not export it, and it uses that module's own \`${variable.name}\``;
    throw valuePath.error({ reason, cure: "Create it inside your function." }, "function");
  }
  return isObject(value) ? narrow(value, variable) : value;
}

/** Node 20 shows a variable in its temporal dead zone as undefined. Later versions throw when it is read. */
function isReadable(name: string, { object }: InspectorScope): boolean {
  try {
    Reflect.get(object, name);
    return true;
  } catch {
    return false;
  }
}

function userGlobalsReadFrom({ name, members }: FreeVariable): string[] {
  if (name !== "globalThis" && name !== "global") return [];
  return members.filter((member) => !isPlatformGlobal(member) && member !== RUNNER_GLOBAL);
}

export function captureVariables(
  inspection: Inspection,
  syntax: FunctionSyntax,
  valuePath: ValuePath,
): CapturedVariables {
  if (selfContained.has(inspection.fn)) return NOTHING;
  const variables = new Map<string, unknown>();
  const globals = new Map<string, unknown>();
  let isSelfContained = !syntax.usesImport;
  if (syntax.usesImport) variables.set(IMPORT_VARIABLE, fileTool("import", inspection.site.script.file));

  for (const variable of syntax.variables) {
    const { name } = variable;
    if (variable.isAssigned) {
      throw assignmentError(
        writtenNameOf(inspection, syntax, name).name,
        inspection.site.script.owner === "user",
        valuePath,
      );
    }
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
      if (scope && isReadable(name, scope)) variables.set(name, valueToSend(variable, scope, inspection, valuePath));
    }
  }
  if (isSelfContained) selfContained.add(inspection.fn);
  return { variables, globals };
}
