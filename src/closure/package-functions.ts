// Finds the import through which another thread can get its own copy of a package's function.
import {
  addPackageModules,
  type ModuleExport,
  exportOf,
  packageModuleAt,
  refreshPackageExports,
  rememberExport,
} from "./exports.js";
import { internalsOf, scopeOf } from "./inspector.js";
import { moduleFromScope } from "./modules.js";
import { type AnyFunction, isFunction, isObject, ownValue } from "./reflect.js";
import type { Inspection } from "./site.js";

/** How many exported functions to search. Those of one file mostly share their scopes, so a few are enough. */
const MAX_NEIGHBOURS = 8;

export function exportedFunctionsOf(file: string): AnyFunction[] {
  const exports = packageModuleAt(file)?.exports;
  if (!isObject(exports)) return [];
  const members = Object.getOwnPropertyNames(exports).map((key) => ownValue(exports, key));
  return [exports, ...members].filter(isFunction).slice(0, MAX_NEIGHBOURS);
}

/**
 * Finds a function or class that a package does not export, through the scope of a function that it does export. A copy
 * would fail the package's own `instanceof` checks, and would not share its state.
 */
function declarationOf({ fn, scopes, site }: Inspection): ModuleExport | undefined {
  const variable = ownValue(fn, "name");
  if (typeof variable !== "string" || !scopeOf(variable, scopes)) return undefined;
  for (const neighbour of exportedFunctionsOf(site.script.file)) {
    const place = exportOf(neighbour);
    const scope = scopeOf(variable, internalsOf(neighbour).scopes);
    if (place && scope && ownValue(scope.object, variable) === fn) return rememberExport(fn, { ...place, variable });
  }
  return undefined;
}

export function packageExportOf(inspection: Inspection): ModuleExport | undefined {
  const { file, isModule } = inspection.site.script;
  refreshPackageExports();
  if (isModule && !packageModuleAt(file)) {
    const scope = inspection.scopes.find(({ description }) => description === "Module");
    if (scope) addPackageModules([moduleFromScope(file, scope)]);
  }
  return exportOf(inspection.fn) ?? declarationOf(inspection);
}
