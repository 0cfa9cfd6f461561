// Serializes an object that is copied rather than imported.
import { types } from "node:util";
import { show } from "../support/show.js";
import type { Trail } from "./errors.js";
import { exportOf, platformExportOf } from "./exports.js";
import type { Base, DataNode, Integrity, Slot } from "./format.js";
import { builtInObstacle, type Lineage, lineageOf } from "./instances.js";
import { hasOrigin, originOf } from "./origins.js";
import type { Packer } from "./pack.js";
import { extraKeysOf } from "./plain.js";
import { packProperties } from "./properties.js";
import {
  type AnyFunction,
  type Bag,
  chainFrom,
  classOfPrototype,
  isFunction,
  isPrimitive,
  ownValue,
  prototypeOf,
} from "./reflect.js";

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

function arrayBase(packer: Packer, array: unknown[], hasExtraKeys: boolean, trail: Trail): Base {
  if (!hasExtraKeys && Array.prototype.every.call(array, isPrimitive)) return { type: "clone", value: array };
  const items = new Array<Slot>(array.length);
  Array.prototype.forEach.call(array, (item, index) => (items[index] = packer.slot(item, trail, index)));
  return { type: "array", items };
}

// A subclass may override how it is iterated, so these go through the built-in methods.
function setBase(packer: Packer, set: Set<unknown>, trail: Trail): Base {
  const values = (): Iterable<unknown> => Set.prototype.values.call(set);
  if (arePrimitives(values())) return { type: "clone", value: set };
  const members = trail.to({ text: ".values()" });
  return { type: "set", items: Array.from(values(), (item, index) => packer.slot(item, members, index)) };
}

function mapBase(packer: Packer, map: Map<unknown, unknown>, trail: Trail): Base {
  if (arePrimitives(Map.prototype.keys.call(map)) && arePrimitives(Map.prototype.values.call(map))) {
    return { type: "clone", value: map };
  }
  const keys = trail.to({ text: ".keys()" });
  const items: Slot[] = [];
  Map.prototype.forEach.call(map, (value: unknown, key: unknown) => {
    const step = {
      get text(): string {
        return `.get(${show(key)})`;
      },
    };
    items.push(packer.slot(key, keys, items.length / 2), packer.slot(value, trail, step));
  });
  return { type: "map", items };
}

function viewBase(packer: Packer, view: ArrayBufferView, trail: Trail): Base {
  const name = (view as Uint8Array)[Symbol.toStringTag];
  const length = types.isDataView(view) ? view.byteLength : (view as Uint8Array).length;
  // A small Buffer is a view of a shared pool that holds other data.
  const isWindow =
    Buffer.isBuffer(view) && view.byteLength < view.buffer.byteLength && types.isArrayBuffer(view.buffer);
  const buffer = isWindow ? new Uint8Array(view).buffer : view.buffer;
  return {
    type: "view",
    name,
    length,
    buffer: packer.slot(buffer, trail, "buffer"),
    byteOffset: isWindow ? 0 : view.byteOffset,
  };
}

function constructedBase(packer: Packer, object: object, type: AnyFunction, trail: Trail): Base | undefined {
  if (!Object.hasOwn(CONSTRUCTOR_ARGUMENTS, type.name) || !platformExportOf(type)) return undefined;
  return {
    type: "construct",
    class: packer.slot(type, trail),
    args: CONSTRUCTOR_ARGUMENTS[type.name](object as never),
  };
}

function baseOf(packer: Packer, object: object, { builtIns }: Lineage, trail: Trail): Base {
  if (types.isMap(object)) return mapBase(packer, object as Map<unknown, unknown>, trail);
  if (types.isSet(object)) return setBase(packer, object as Set<unknown>, trail);
  if (ArrayBuffer.isView(object)) return viewBase(packer, object, trail);
  const isBoxed = types.isBoxedPrimitive(object) && !types.isSymbolObject(object);
  if (isBoxed || types.isDate(object) || types.isRegExp(object) || types.isArrayBuffer(object)) {
    return { type: "clone", value: object };
  }
  // An old-style error class inherits from Error without being one.
  if (builtIns.every((type) => type.name.endsWith("Error"))) return { type: "object" };
  const base = constructedBase(packer, object, builtIns[0], trail);
  if (!base) throw trail.refuse(builtInObstacle(builtIns));
  return base;
}

/** Node's own errors have private classes and symbols, which add nothing to their name, code and message. */
function publicPrototypeOf(error: object, { builtIns }: Lineage): object | null {
  const isPrivate = (link: object): boolean => builtIns.includes(classOfPrototype(link)!) && !exportOf(link);
  return chainFrom(prototypeOf(error)).find((link) => !isPrivate(link)) ?? null;
}

function errorNode(packer: Packer, error: Error, lineage: Lineage, trail: Trail): DataNode {
  const isFromNode = /^ERR_/.test(String((error as unknown as Bag).code));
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
    prototype: packer.slot(publicPrototypeOf(error, lineage), trail),
    properties: packProperties(packer, fields, Reflect.ownKeys(fields), trail),
    integrity: integrityOf(error),
  };
}

function refuseHiddenSymbols(keys: readonly (string | symbol)[], trail: Trail): void {
  const hidden = keys.find((key) => typeof key === "symbol" && Symbol.keyFor(key) === undefined && !exportOf(key));
  if (!hidden) return;
  const problem = `keeps state under ${String(hidden)}, which its package does not export`;
  throw trail.refuse({ problem, cure: "Create it inside the function." });
}

/**
 * An object of methods that others inherit from acts as a class, so it keeps its identity across threads as a class
 * does.
 */
export function markAsPrototype(prototype: object | null): void {
  if (!prototype || exportOf(prototype) || hasOrigin(prototype) || classOfPrototype(prototype)) return;
  if (Reflect.ownKeys(prototype).some((key) => isFunction(ownValue(prototype, key)))) originOf(prototype);
}

export function packData(packer: Packer, object: object, trail: Trail): DataNode {
  const prototype = prototypeOf(object);
  const lineage = lineageOf(prototype);
  if (lineage.obstacle) throw trail.refuse(lineage.obstacle);
  if (types.isNativeError(object) && lineage.builtIns[0]?.name !== "DOMException")
    return errorNode(packer, object, lineage, trail);

  const isArray = Array.isArray(object);
  let keys = isArray || types.isTypedArray(object) ? extraKeysOf(object) : Reflect.ownKeys(object);
  const base = isArray ? arrayBase(packer, object, keys.length > 0, trail) : baseOf(packer, object, lineage, trail);
  if (base.type === "construct") keys = Object.keys(object);
  if (lineage.isFromPackage) refuseHiddenSymbols(keys, trail);

  const integrity = integrityOf(object);
  const origin = hasOrigin(object) ? originOf(object) : undefined;
  markAsPrototype(prototype);
  const properties = packProperties(packer, object, keys, trail);
  return { kind: "data", base, prototype: packer.slot(prototype, trail), properties, integrity, origin };
}
