// Serializes the values of a value type, and names their classes for a checkpoint.
import { types } from "node:util";
import {
  addedFieldsOf,
  asDecimalClone,
  type DecimalClass,
  type ValueType,
  valueTypeOf,
  valueTypeOfPrototype,
} from "../support/value-types/index.js";
import type { ValuePath } from "./errors.js";
import { exportOf, knownPackageModules, refreshPackageExports } from "./exports.js";
import type { DataNode } from "./format.js";
import { GLOBALS, loadModule, type ModuleName } from "./modules.js";
import { originOf, packedValues } from "./origins.js";
import type { Packer } from "./packer.js";
import { packProperties } from "./properties.js";
import { type AnyFunction, isFunction, isObject, ownValue, prototypeOf } from "./reflect.js";
import { scanScripts } from "./scripts.js";

export function packValue(packer: Packer, value: object, valuePath: ValuePath): DataNode | undefined {
  const type = valueTypeOf(value);
  if (!type || type.accepts?.(value) === false) return undefined;
  return {
    kind: "data",
    base: { type: "value", class: packer.slot(value.constructor, valuePath), state: type.stateOf(value) },
    prototype: packer.slot(prototypeOf(value), valuePath),
    properties: packProperties(packer, value, addedFieldsOf(value, type), valuePath),
  };
}

/** A clone keeps its identity and its settings, as a class of the job's does. */
export function packDecimalClone(packer: Packer, fn: AnyFunction, valuePath: ValuePath): DataNode | undefined {
  const clone = asDecimalClone(fn);
  if (!clone) return undefined;
  const { original, settings } = clone;
  const keys = Object.keys(fn).filter((key) => key in settings || !(key in original));
  return {
    kind: "data",
    base: { type: "decimalClone", class: packer.slot(original, valuePath), settings },
    prototype: packer.slot(prototypeOf(fn), valuePath),
    properties: packProperties(packer, fn, keys, valuePath),
    origin: originOf(fn),
  };
}

export function valueTypeOfClass(type: unknown): ValueType | undefined {
  const prototype = isFunction(type) && !types.isProxy(type) ? ownValue(type, "prototype") : undefined;
  return isObject(prototype) ? valueTypeOfPrototype(prototype) : undefined;
}

/** A stored format, as JSON. */
interface StoredClass {
  readonly type: string;
  readonly module: ModuleName;
  /** Set for a clone of Decimal. */
  readonly settings?: object;
}

/** The name by which a checkpoint knows a class that has been packed. */
export function storedNameOf(fn: AnyFunction): string {
  const [type, clone] = [valueTypeOfClass(fn), asDecimalClone(fn)];
  const module = type && exportOf(clone?.original ?? fn)?.module;
  if (!module) return fn.name;
  return JSON.stringify({ type: type.name, module, settings: clone?.settings } satisfies StoredClass);
}

function membersOf(holder: unknown): unknown[] {
  if (!isObject(holder) || types.isProxy(holder)) return [];
  try {
    return Object.getOwnPropertyNames(holder).map((key) => ownValue(holder, key));
  } catch {
    // The module is still loading.
    return [];
  }
}

function classAmong(exports: unknown, typeName: string): AnyFunction | undefined {
  const temporal = isObject(exports) && !types.isProxy(exports) ? membersOf(exports).filter(isTemporal) : [];
  return [exports, ...membersOf(exports), ...temporal.flatMap(membersOf)]
    .filter(isFunction)
    .find((fn) => valueTypeOfClass(fn)?.name === typeName && !asDecimalClone(fn));
}

const isTemporal = (value: unknown): boolean =>
  isObject(value) && !types.isProxy(value) && Object.hasOwn(value, "PlainDate");

const pathInPackages = (file: string): string => file.slice(file.lastIndexOf("node_modules"));

/** The job may have moved, or have changed its polyfill, so the file that a checkpoint names is only preferred. */
function loadedClass(typeName: string, { id }: ModuleName): AnyFunction | undefined {
  scanScripts();
  refreshPackageExports();
  const modules = [{ id: GLOBALS.id, exports: globalThis }, ...knownPackageModules()];
  const preferred = modules.filter((module) => pathInPackages(module.id) === pathInPackages(id));
  for (const { exports } of [...preferred, ...modules]) {
    const found = classAmong(exports, typeName);
    if (found) return found;
  }
  return undefined;
}

function resolveStored({ type, module, settings }: StoredClass): unknown {
  const original = loadedClass(type, module) ?? classAmong(loadModule(module), type);
  if (!original || !settings) return original;
  const hasSettings = (value: unknown): boolean =>
    isFunction(value) && JSON.stringify(asDecimalClone(value)?.settings) === JSON.stringify(settings);
  return packedValues().findLast(hasSettings) ?? (original as unknown as DecimalClass).clone(settings);
}

const LUXON_CLASSES = ["DateTime", "Duration", "Interval"];
const LUXON_ZONES = ["IANAZone", "FixedOffsetZone", "SystemZone"];

/** Whether a block holds Luxon's values field by field, as checkpoints of formats 1 and 2 do. */
export const holdsOldLuxonValues = (classNames: readonly string[]): boolean =>
  classNames.includes("Locale") && classNames.some((name) => LUXON_CLASSES.includes(name));

function luxonClassNamed(name: string): unknown {
  if (LUXON_CLASSES.includes(name)) return loadedClass(`luxon.${name}`, GLOBALS);
  const dateTime = loadedClass("luxon.DateTime", GLOBALS);
  if (!dateTime) return undefined;
  const samples = ["Europe/London", "utc", "system"].map(
    (zone) => (Reflect.get(dateTime, "fromMillis") as AnyFunction)(0, { zone }) as object,
  );
  samples.push(Reflect.construct(dateTime, [{ ts: NaN }]) as object);
  return samples
    .flatMap(Object.values)
    .map((part: object | null) => part?.constructor)
    .find((type) => type?.name === name);
}

const resolved = new Map<string, unknown>();

/** This process's class for one of a stored block's class names, if it belongs to a value type. */
export function valueClassNamed(name: string, classNames: readonly string[]): AnyFunction | undefined {
  const isStored = name.startsWith("{");
  if (!isStored && !LUXON_ZONES.includes(name) && !holdsOldLuxonValues(classNames)) return undefined;
  if (!resolved.get(name))
    resolved.set(name, isStored ? resolveStored(JSON.parse(name) as StoredClass) : luxonClassNamed(name));
  return resolved.get(name) as AnyFunction | undefined;
}
