// Serializes an object that is copied rather than imported.
import { types } from "node:util";
import { show } from "../support/show.js";
import type { ValuePath } from "./errors.js";
import { exportOf, platformExportOf } from "./exports.js";
import type { ObjectBase, DataNode, Integrity, Slot } from "./format.js";
import { builtInObstacle, type PrototypeChainInfo, chainInfoOf } from "./instances.js";
import { hasOrigin, originOf } from "./origins.js";
import type { Packer } from "./packer.js";
import { extraKeysOf } from "./plain-data.js";
import { packPrivateState } from "./private-state.js";
import { packProperties } from "./properties.js";
import {
  type AnyFunction,
  type PropertyBag,
  chainFrom,
  classOfPrototype,
  isFunction,
  isPrimitive,
  ownValue,
  prototypeOf,
} from "./reflect.js";
import { packValue } from "./value-classes.js";
import { weakStateObstacle } from "./weak-state.js";

const resolvedOptions = (format: Intl.Collator): unknown[] => [
  format.resolvedOptions().locale,
  format.resolvedOptions(),
];

/** Built-in classes whose instances can be reconstructed, with the constructor arguments to use. */
const CONSTRUCTOR_ARGUMENTS: Record<string, (instance: never) => unknown[]> = {
  URL: (url: URL) => [url.href],
  URLSearchParams: (params: URLSearchParams) => [params.toString()],
  DOMException: ({ message, name }: Error) => [message, name],
  TextEncoder: () => [],
  TextDecoder: ({ encoding, fatal, ignoreBOM }: InstanceType<typeof TextDecoder>) => [encoding, { fatal, ignoreBOM }],
  Collator: resolvedOptions,
  NumberFormat: resolvedOptions,

  PluralRules: resolvedOptions,
  ListFormat: resolvedOptions,
  RelativeTimeFormat: resolvedOptions,
  Segmenter: resolvedOptions,
};

function arePrimitives(values: Iterable<unknown>): boolean {
  for (const value of values) if (!isPrimitive(value)) return false;
  return true;
}

function integrityOf(object: object): Integrity | undefined {
  if (Object.isExtensible(object)) return undefined;
  if (Object.isFrozen(object)) return "freeze";
  return Object.isSealed(object) ? "seal" : "preventExtensions";
}

function arrayBase(packer: Packer, array: unknown[], hasExtraKeys: boolean, valuePath: ValuePath): ObjectBase {
  if (!hasExtraKeys && Array.prototype.every.call(array, isPrimitive)) return { type: "clone", value: array };
  const items = new Array<Slot>(array.length);
  Array.prototype.forEach.call(array, (item, index) => (items[index] = packer.slot(item, valuePath, index)));
  return { type: "array", items };
}

// A subclass may override how it is iterated, so these go through the built-in methods.
function setBase(packer: Packer, set: Set<unknown>, valuePath: ValuePath): ObjectBase {
  const values = (): Iterable<unknown> => Set.prototype.values.call(set);
  if (arePrimitives(values())) return { type: "clone", value: set };
  const members = valuePath.to({ text: ".values()" });
  return { type: "set", items: Array.from(values(), (item, index) => packer.slot(item, members, index)) };
}

function mapBase(packer: Packer, map: Map<unknown, unknown>, valuePath: ValuePath): ObjectBase {
  if (arePrimitives(Map.prototype.keys.call(map)) && arePrimitives(Map.prototype.values.call(map))) {
    return { type: "clone", value: map };
  }
  const keys = valuePath.to({ text: ".keys()" });
  const items: Slot[] = [];
  Map.prototype.forEach.call(map, (value: unknown, key: unknown) => {
    const segment = {
      get text(): string {
        return `.get(${show(key)})`;
      },
    };
    items.push(packer.slot(key, keys, items.length / 2), packer.slot(value, valuePath, segment));
  });
  return { type: "map", items };
}

function viewBase(packer: Packer, view: ArrayBufferView, valuePath: ValuePath): ObjectBase {
  const name = (view as Uint8Array)[Symbol.toStringTag];
  const length = types.isDataView(view) ? view.byteLength : (view as Uint8Array).length;
  // A small Buffer is a view of a shared pool that holds other data.
  const isPooled =
    Buffer.isBuffer(view) && view.byteLength < view.buffer.byteLength && types.isArrayBuffer(view.buffer);
  const buffer = isPooled ? new Uint8Array(view).buffer : view.buffer;
  return {
    type: "view",
    name,
    length,
    buffer: packer.slot(buffer, valuePath, "buffer"),
    byteOffset: isPooled ? 0 : view.byteOffset,
  };
}

function constructedBase(
  packer: Packer,
  object: object,
  type: AnyFunction,
  valuePath: ValuePath,
): ObjectBase | undefined {
  if (!Object.hasOwn(CONSTRUCTOR_ARGUMENTS, type.name) || !platformExportOf(type)) return undefined;
  return {
    type: "construct",
    class: packer.slot(type, valuePath),
    args: CONSTRUCTOR_ARGUMENTS[type.name](object as never),
  };
}

function baseOf(packer: Packer, object: object, { builtIns }: PrototypeChainInfo, valuePath: ValuePath): ObjectBase {
  if (types.isMap(object)) return mapBase(packer, object as Map<unknown, unknown>, valuePath);
  if (types.isSet(object)) return setBase(packer, object as Set<unknown>, valuePath);
  if (ArrayBuffer.isView(object)) return viewBase(packer, object, valuePath);
  const isBoxed = types.isBoxedPrimitive(object) && !types.isSymbolObject(object);
  if (isBoxed || types.isDate(object) || types.isRegExp(object) || types.isArrayBuffer(object)) {
    return { type: "clone", value: object };
  }
  // An old-style error class inherits from Error without being one.
  if (builtIns.every((type) => type.name.endsWith("Error"))) return { type: "object" };
  const base = constructedBase(packer, object, builtIns[0], valuePath);
  if (!base) throw valuePath.error(builtInObstacle(builtIns));
  return base;
}

/** Node's own errors have private classes and symbols, which add nothing to their name, code and message. */
function publicPrototypeOf(error: object, { builtIns }: PrototypeChainInfo): object | null {
  const isPrivate = (link: object): boolean => builtIns.includes(classOfPrototype(link)!) && !exportOf(link);
  return chainFrom(prototypeOf(error)).find((link) => !isPrivate(link)) ?? null;
}

function errorNode(packer: Packer, error: Error, chainInfo: PrototypeChainInfo, valuePath: ValuePath): DataNode {
  const isFromNode = /^ERR_/.test(String((error as unknown as PropertyBag).code));
  const fields = Object.create(null) as object;
  for (const key of isFromNode ? Object.getOwnPropertyNames(error) : Reflect.ownKeys(error)) {
    const descriptor = Object.getOwnPropertyDescriptor(error, key)!;
    if (isFromNode && isFunction(descriptor.value)) continue;
    const isComputed = descriptor.get && (isFromNode || key === "stack");
    const { enumerable } = descriptor;
    const asData = (): PropertyDescriptor => ({
      value: Reflect.get(error, key),
      enumerable,
      writable: true,
      configurable: true,
    });
    Object.defineProperty(fields, key, isComputed ? asData() : descriptor);
  }
  return {
    kind: "data",
    base: { type: "error" },
    prototype: packer.slot(publicPrototypeOf(error, chainInfo), valuePath),
    properties: packProperties(packer, fields, Reflect.ownKeys(fields), valuePath),
    integrity: integrityOf(error),
    layers: packPrivateState(packer, error, valuePath),
  };
}

function checkNoHiddenSymbols(keys: readonly (string | symbol)[], valuePath: ValuePath): void {
  const hidden = keys.find((key) => typeof key === "symbol" && Symbol.keyFor(key) === undefined && !exportOf(key));
  if (!hidden) return;
  const reason = `keeps state under ${String(hidden)}, which its package does not export`;
  throw valuePath.error({ reason, cure: "Create it inside the function." });
}

/**
 * An object of methods that others inherit from acts as a class, so it keeps its identity across threads as a class
 * does.
 */
export function markAsPrototype(prototype: object | null): void {
  if (!prototype || exportOf(prototype) || hasOrigin(prototype) || classOfPrototype(prototype)) return;
  if (Reflect.ownKeys(prototype).some((key) => isFunction(ownValue(prototype, key)))) originOf(prototype);
}

export function packData(packer: Packer, object: object, valuePath: ValuePath): DataNode {
  const asValue = packValue(packer, object, valuePath);
  if (asValue) return { ...asValue, integrity: integrityOf(object) };
  const prototype = prototypeOf(object);
  const chainInfo = chainInfoOf(prototype);
  const obstacle = chainInfo.obstacle ?? weakStateObstacle(object, chainInfo.weakStores);
  if (obstacle) throw valuePath.error(obstacle);
  if (types.isNativeError(object) && chainInfo.builtIns[0]?.name !== "DOMException")
    return errorNode(packer, object, chainInfo, valuePath);

  const isArray = Array.isArray(object);
  let keys = isArray || types.isTypedArray(object) ? extraKeysOf(object) : Reflect.ownKeys(object);
  const base = isArray
    ? arrayBase(packer, object, keys.length > 0, valuePath)
    : baseOf(packer, object, chainInfo, valuePath);
  if (base.type === "construct") keys = Object.keys(object);
  if (chainInfo.isFromPackage) checkNoHiddenSymbols(keys, valuePath);

  const integrity = integrityOf(object);
  const origin = hasOrigin(object) ? originOf(object) : undefined;
  markAsPrototype(prototype);
  const properties = packProperties(packer, object, keys, valuePath);
  const layers = packPrivateState(packer, object, valuePath);
  return { kind: "data", base, prototype: packer.slot(prototype, valuePath), properties, integrity, origin, layers };
}
