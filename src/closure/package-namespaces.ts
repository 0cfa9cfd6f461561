// Distinguishes the namespace of a package or of a `node:` module from that of a user's file.
import { types } from "node:util";
import { type ModuleExport, exportOf, knownPackageModules, refreshPackageExports, rememberExport } from "./exports.js";
import { GLOBALS } from "./modules.js";
import { type PropertyBag, isObject } from "./reflect.js";
import { scanScripts } from "./scripts.js";

function hasSameMembers(namespace: object, exports: unknown): boolean {
  if (!types.isModuleNamespaceObject(exports)) return false;
  const [ours, theirs] = [namespace, exports as object].map((object) =>
    Object.getOwnPropertyNames(object).filter((key) => key !== "__esModule"),
  );
  const isShared = (key: string): boolean =>
    key in (exports as PropertyBag) && Object.is((namespace as PropertyBag)[key], (exports as PropertyBag)[key]);
  return ours.length > 0 && ours.length === theirs.length && ours.every(isShared);
}

function findNamespace(namespace: object): ModuleExport | undefined {
  try {
    const same = knownPackageModules().find(({ exports }) => hasSameMembers(namespace, exports));
    if (same) return { module: { id: same.id, isEsm: true }, path: [] };
    const whole = (namespace as PropertyBag).default;
    const place = isObject(whole) ? exportOf(whole) : undefined;
    if (!place || place.module.isEsm || place.path.length > (place.module === GLOBALS ? 1 : 0)) return undefined;
    // A user's file may re-export a package as its default, so check that it has no other exports.
    const isWrapper = Object.keys(namespace).every(
      (key) => /^(default|module\.exports)$/.test(key) || key in (whole as PropertyBag),
    );
    return isWrapper ? { ...place, isNamespace: true } : undefined;
  } catch {
    // A member is not initialized yet, so the module is still running: it is the user's.
    return undefined;
  }
}

const userNamespaces = new WeakSet<object>();

/** Namespaces are compared by their members, as `import` and `require` give different objects for one module. */
export function namespaceExportOf(namespace: object): ModuleExport | undefined {
  if (exportOf(namespace) || userNamespaces.has(namespace)) return exportOf(namespace);
  refreshPackageExports();
  let place = findNamespace(namespace);
  if (!place) {
    scanScripts();
    refreshPackageExports();
    place = findNamespace(namespace);
  }
  if (place) rememberExport(namespace, place);
  else userNamespaces.add(namespace);
  return place;
}
