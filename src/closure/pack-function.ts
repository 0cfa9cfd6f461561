// Serializes a function or a class.
import type { ClassSyntax, ComputedKey, Method } from "./class-syntax.js";
import type { ValuePath } from "./errors.js";
import { exportOf, nativeExportOf, refreshGlobalExports, refreshPackageExports } from "./exports.js";
import type { FunctionNode, GraphNode } from "./format.js";
import { type Binding, bindingOf, privateValuesOf, scopeOf } from "./inspector.js";
import { notePrivateStores } from "./lowered-privates.js";
import { hasOrigin, noteImportedFunction, originOf } from "./origins.js";
import type { Packer } from "./packer.js";
import { markAsPrototype } from "./pack-data.js";
import { packageExportOf } from "./package-functions.js";
import { packProperties } from "./properties.js";
import { boundReceiverToSend, noteOnReceiver, withReceiver } from "./receivers.js";
import {
  type AnyFunction,
  chainFrom,
  classOfPrototype,
  isFunction,
  isNative,
  isObject,
  ownValue,
  prototypeOf,
  sourceOf,
  memberAt,
} from "./reflect.js";
import { scanScripts } from "./scripts.js";
import { noteSentCode } from "./settings/sent-code.js";
import { Inspection } from "./site.js";
import { type FunctionSyntax, syntaxOf, THIS_VARIABLE } from "./syntax.js";
import { twinOfFunction } from "./twins.js";
import { packDecimalClone } from "./value-classes.js";
import { captureVariables } from "./variables.js";
import { writtenNameOf } from "./written-names.js";

const AUTOMATIC_KEYS = new Set<PropertyKey>(["length", "name", "prototype", "arguments", "caller"]);

/** Leaves out what every function has, but not a static member that merely shares such a name. */
function addedKeysOf(fn: AnyFunction): (string | symbol)[] {
  return Reflect.ownKeys(fn).filter(
    (key) => !AUTOMATIC_KEYS.has(key) || Object.prototype.propertyIsEnumerable.call(fn, key),
  );
}

function isDefinedBy(method: Method, holder: object, key: string | symbol): boolean {
  if (method.key !== undefined && method.key !== key) return false;
  const descriptor: object = Object.getOwnPropertyDescriptor(holder, key)!;
  return Object.values(descriptor).some((part) => isFunction(part) && method.source.endsWith(sourceOf(part)));
}

/** The keys that evaluating the class's source will not recreate. */
function withoutMethods(
  keys: (string | symbol)[],
  holder: object,
  syntax: ClassSyntax | undefined,
): (string | symbol)[] {
  const methods = syntax?.methods.filter(({ isStatic }) => isStatic === isFunction(holder)) ?? [];
  return keys.filter((key) => !methods.some((method) => isDefinedBy(method, holder, key)));
}

function computedKeyOf(computed: ComputedKey, inspection: Inspection, valuePath: ValuePath): unknown {
  if ("method" in computed) {
    const holder = computed.method.isStatic ? inspection.fn : (inspection.fn.prototype as object);
    // If the method was replaced, its replacement is serialized as a property.
    return Reflect.ownKeys(holder).find((key) => isDefinedBy(computed.method, holder, key)) ?? Symbol.for("replaced");
  }
  const { path = [] } = computed;
  const key = memberAt(scopeOf(path[0], inspection.scopes)?.object, path);
  if (key !== undefined && !isObject(key)) return key;
  throw valuePath.error({
    reason: "is a class with a computed field name",
    cure: "Set that field in the constructor.",
  });
}

/** A `function` counts as a class if it has instances or prototype methods, or if it looks like a constructor. */
function isClass(fn: AnyFunction, syntax: FunctionSyntax): boolean {
  if (syntax.class || hasOrigin(fn)) return true;
  const { prototype } = fn;
  if (!isObject(prototype) || Object.prototype.toString.call(fn) !== "[object Function]") return false;
  const isUntouched = classOfPrototype(prototype) === fn && Reflect.ownKeys(prototype).length === 1;
  return (
    !isUntouched ||
    chainFrom(prototype).length !== 2 ||
    /^\p{Lu}/u.test(fn.name) ||
    (syntax.usesThis && syntax.hasOwnName)
  );
}

function packClass(
  packer: Packer,
  inspection: Inspection,
  syntax: ClassSyntax | undefined,
  valuePath: ValuePath,
): FunctionNode["class"] {
  const { fn } = inspection;
  const { computedKeys = [], privateStatics: names = [] } = syntax ?? {};
  const privateValues = names.length > 0 ? privateValuesOf(fn, names) : [];
  const parts = {
    origin: originOf(fn),
    keys: computedKeys.map((key) => packer.slot(computedKeyOf(key, inspection, valuePath), valuePath)),
    privateStatics: privateValues.map((value, index) => packer.slot(value, valuePath, names[index])),
  };
  const prototype = fn.prototype as object;
  if (classOfPrototype(prototype) !== fn) return parts;
  const keys = withoutMethods(Reflect.ownKeys(prototype), prototype, syntax).filter((key) => key !== "constructor");
  markAsPrototype(prototypeOf(prototype));
  const parent = packer.slot(prototypeOf(prototype), valuePath);
  return {
    ...parts,
    prototype: { parent, properties: packProperties(packer, prototype, keys, valuePath.to("prototype")) },
  };
}

function packSource(packer: Packer, inspection: Inspection, valuePath: ValuePath): FunctionNode {
  const { fn } = inspection;
  const syntax = syntaxOf(sourceOf(fn));
  if (!syntax) {
    const cure = "Write it as an ordinary function or a public method.";
    throw valuePath.error({ reason: "has source that cannot be parsed on its own", cure }, "function");
  }
  if (syntax.obstacle) throw valuePath.error(syntax.obstacle, "function");
  const { variables: named, globals } = captureVariables(inspection, syntax, valuePath);
  const variables = withReceiver(packer, inspection, syntax, named, valuePath);
  if (inspection.site.script.owner === "user") notePrivateStores(fn, syntax.loweredVariables, variables);
  noteSentCode(inspection.site.script, sourceOf(fn));
  for (const variable of syntax.variables) packer.noteVariable(variables.get(variable.name), variable);
  const classParts = isClass(fn, syntax) ? packClass(packer, inspection, syntax.class, valuePath) : undefined;
  const keys = withoutMethods(addedKeysOf(fn), fn, syntax.class);
  if (classParts && !classParts.prototype) {
    if (!hasOrigin(fn.prototype as object)) originOf(fn.prototype as object);
    keys.push("prototype");
  }
  const parent = prototypeOf(fn);
  return {
    kind: "function",
    code: inspection.codeFor(syntax),
    name: typeof ownValue(fn, "name") === "string" ? fn.name : undefined,
    variableNames: [...variables.keys()],
    variables: Array.from(variables, ([variable, value]) =>
      packer.slot(value, valuePath, {
        variable,
        written: (member) => writtenNameOf(inspection, syntax, variable, member),
        note: variable === THIS_VARIABLE ? noteOnReceiver(fn) : undefined,
      }),
    ),
    globals: Array.from(globals, ([name, value]) => [
      name,
      packer.slot(value, valuePath, { variable: `globalThis.${name}` }),
    ]),
    properties: packProperties(packer, fn, keys, valuePath),
    parent: isFunction(parent) && Object.hasOwn(parent, "prototype") ? packer.slot(parent, valuePath) : undefined,
    class: classParts,
    twin: twinOfFunction(packer, inspection, classParts !== undefined, valuePath),
  };
}

/** A bound method that uses `super` or `#names` is serialized as a member of its class, so that those keep working. */
function asMethodOf(packer: Packer, { target, receiver }: Binding, valuePath: ValuePath): GraphNode | undefined {
  const syntax = syntaxOf(sourceOf(target));
  if (!isObject(receiver) || !(syntax?.obstacle || syntax?.outerPrivateNames.length)) return undefined;
  const owner = chainFrom(receiver).find((link) => ownValue(link, target.name) === target);
  if (!owner || !(isFunction(owner) || classOfPrototype(owner))) return undefined;
  return { kind: "member", owner: packer.slot(owner, valuePath), key: target.name };
}

function packNative(packer: Packer, fn: AnyFunction, valuePath: ValuePath): GraphNode {
  refreshPackageExports();
  let place = nativeExportOf(fn);
  const binding = place ? undefined : bindingOf(fn);
  if (binding) {
    const sent = boundReceiverToSend(packer, binding);
    // A partial copy may have left its class behind.
    const hasClass = isObject(sent) && prototypeOf(sent) === prototypeOf(binding.receiver as object);
    const method = hasClass ? asMethodOf(packer, binding, valuePath) : undefined;
    const receiver = packer.slot(sent, valuePath, { text: ".(bound this)" });
    const args = binding.args.map((arg, index) =>
      packer.slot(arg, valuePath, { text: `.(bound argument ${index + 1})` }),
    );
    return {
      kind: "bound",
      target: method ? packer.add(method) : packer.slot(binding.target, valuePath),
      args: [receiver, ...args],
      properties: packProperties(packer, fn, addedKeysOf(fn), valuePath),
    };
  }
  if (!place) {
    scanScripts();
    refreshPackageExports();
    refreshGlobalExports();
    place = exportOf(fn);
  }
  if (place) return { kind: "export", place };
  const cure = "Wrap the call in an arrow function, or create it inside the function.";
  throw valuePath.error({ reason: "is a native function that no module exports", cure }, "function");
}

export function packFunction(packer: Packer, fn: AnyFunction, valuePath: ValuePath): GraphNode {
  if (isNative(fn)) return packNative(packer, fn, valuePath);
  const inspection = new Inspection(fn);
  // A user's function is always copied, even if a package holds it as a plug-in: the worker's import would not have it.
  const place = inspection.site.script.owner === "user" ? undefined : packageExportOf(inspection);
  if (!place) return packDecimalClone(packer, fn, valuePath) ?? packSource(packer, inspection, valuePath);
  noteImportedFunction(fn);
  return { kind: "export", place };
}
