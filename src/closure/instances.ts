// Detects objects with internal state that a copy of their properties would lose.
import { types } from "node:util";
import type { SerializationObstacle } from "./errors.js";
import { nativeExportOf, platformExportOf, refreshPlatformExports } from "./exports.js";
import { isPrivateStore } from "./lowered-privates.js";
import { AS_HANDLE, NOT_SERIALIZABLE, type Marked } from "./markers.js";
import { privateLayersOf, privateStateObstacle } from "./private-state.js";
import {
  type AnyFunction,
  chainFrom,
  classOfPrototype,
  isFunction,
  isNative,
  ownValue,
  prototypeOf,
} from "./reflect.js";
import { Inspection } from "./site.js";
import { storeHolding, type WeakStore, weakStateObstacle, weakStoresOf } from "./weak-state.js";

/** What an instance's prototype chain implies for serializing it. */
export interface PrototypeChainInfo {
  readonly obstacle?: SerializationObstacle;
  /** The classes of JavaScript and of Node that it inherits from, nearest first, without Object. */
  readonly builtIns: readonly AnyFunction[];
  /** It inherits from a package's class. */
  readonly isFromPackage: boolean;
  /** The WeakMaps and WeakSets that its methods can reach. */
  readonly weakStores: readonly WeakStore[];
}

const CREATE_INSIDE = "Create it inside the function, or once on each worker with perWorker(() => …).";
const COLLECT_FIRST = "Spread it into an array first, and use the array.";

const KNOWN_OBSTACLES: Record<string, SerializationObstacle> = {
  Promise: { reason: "is a promise", cure: "Await it first, and use its result." },
  WeakMap: {
    reason: "is a WeakMap, whose entries cannot be listed",
    cure: "Use a Map, or create it inside the function.",
  },
  WeakSet: {
    reason: "is a WeakSet, whose entries cannot be listed",
    cure: "Use a Set, or create it inside the function.",
  },
  WeakRef: { reason: "is a WeakRef", cure: "Use the value that it refers to." },
  SharedArrayBuffer: {
    reason: "is a SharedArrayBuffer, and a copy would not be shared",
    cure: "Use an ArrayBuffer to send data, or an accumulator to gather it.",
  },
  Socket: { reason: "is a socket", cure: CREATE_INSIDE },
  Server: { reason: "is a server", cure: CREATE_INSIDE },
  Stream: { reason: "is a stream", cure: CREATE_INSIDE },
  Timeout: { reason: "is a timer", cure: CREATE_INSIDE },
  Immediate: { reason: "is a timer", cure: CREATE_INSIDE },
  FileHandle: { reason: "is a file handle", cure: CREATE_INSIDE },
  Worker: { reason: "is a worker", cure: CREATE_INSIDE },
};

const chainInfos = new WeakMap<object, PrototypeChainInfo>();
const plainPrototypes = new WeakMap<object, boolean>();

export function builtInObstacle(builtIns: readonly AnyFunction[]): SerializationObstacle {
  const known = builtIns.find(({ name }) => Object.hasOwn(KNOWN_OBSTACLES, name));
  if (known) return KNOWN_OBSTACLES[known.name];
  return {
    reason: `is an instance of ${builtIns[0].name}, whose state lives inside Node or an addon`,
    cure: CREATE_INSIDE,
  };
}

function describeChain(prototype: object): PrototypeChainInfo {
  refreshPlatformExports();
  const builtIns: AnyFunction[] = [];
  let obstacle: SerializationObstacle | undefined;
  let isFromPackage = false;
  for (const link of chainFrom(prototype)) {
    const next = ownValue(link, "next");
    if (isFunction(next) && isNative(next)) obstacle ??= { reason: "is an iterator", cure: COLLECT_FIRST };
    const type = classOfPrototype(link);
    if (!type) continue;
    if (isNative(type)) nativeExportOf(type);
    const owner = isNative(type) || platformExportOf(type) ? "node" : new Inspection(type).site.script.owner;
    if (owner !== "node") obstacle ??= privateStateObstacle(type, owner);
    else if (type.name !== "Object") builtIns.push(type);
    isFromPackage ||= owner === "package";
  }
  const written = chainFrom(prototype).filter((link) => {
    const type = classOfPrototype(link);
    return !platformExportOf(link) && !(type && (isNative(type) || builtIns.includes(type)));
  });
  // Finding the layers tells which stores a compiler made, whose entries do travel.
  if (!obstacle) privateLayersOf(prototype);
  const weakStores = obstacle ? [] : weakStoresOf(written).filter(({ collection }) => !isPrivateStore(collection));
  return { obstacle, builtIns, isFromPackage, weakStores };
}

export function chainInfoOf(prototype: object | null): PrototypeChainInfo {
  if (!prototype) return { builtIns: [], isFromPackage: false, weakStores: [] };
  if (!chainInfos.has(prototype)) chainInfos.set(prototype, describeChain(prototype));
  return chainInfos.get(prototype)!;
}

export const PROXY_OBSTACLE: SerializationObstacle = {
  reason: "is a Proxy",
  cure: "Use the plain data behind it, or create it inside the function.",
};

/** A reason why this object cannot be serialized that does not depend on its prototype chain. */
export function ownObstacle(object: object): SerializationObstacle | undefined {
  const cure = (object as Marked)[NOT_SERIALIZABLE];
  if (typeof cure === "string") {
    const name = classOfPrototype(prototypeOf(object) ?? object)?.name;
    return { reason: name && name !== "Object" ? `is an instance of ${name}` : "belongs to the driver", cure };
  }
  if (types.isExternal(object)) return { reason: "is a native handle", cure: CREATE_INSIDE };
  if (types.isGeneratorObject(object)) return { reason: "is a running generator", cure: COLLECT_FIRST };
  return undefined;
}

/** Tells the instances that have state in a WeakMap or a WeakSet, if any instance with this prototype can. */
export function weakStateTestFor(prototype: object): ((instance: object) => boolean) | undefined {
  const { weakStores } = chainInfoOf(prototype);
  return weakStores.length > 0 ? (instance) => storeHolding(instance, weakStores) !== undefined : undefined;
}

/** Says what an object has beside its enumerable properties, in words that complete "it ...". */
export function hiddenStateOf(object: object): string | undefined {
  const { obstacle, builtIns, weakStores } = chainInfoOf(prototypeOf(object));
  const found = obstacle ?? weakStateObstacle(object, weakStores);
  if (found) return found.reason;
  if (builtIns.length > 0) return `keeps its state inside Node, as an instance of ${builtIns[0].name}`;
  const key = Reflect.ownKeys(object).find(
    (each) => typeof each === "symbol" || !Object.prototype.propertyIsEnumerable.call(object, each),
  );
  if (key === undefined) {
    const [field] = privateLayersOf(prototypeOf(object)).flatMap(({ fields }) => fields);
    return field && `keeps state in ${field}`;
  }
  return typeof key === "symbol" ? `keeps state under ${String(key)}` : `has the non-enumerable property \`${key}\``;
}

/** True if an instance of this object's class is fully described by its own enumerable fields and its prototype. */
export function hasPlainInstances(sample: object): boolean {
  return hasOnlyFields(sample) && privateLayersOf(prototypeOf(sample)).length === 0;
}

/** Like `hasPlainInstances`, but the instances may also have `#private` members. */
export function hasOnlyFields(sample: object): boolean {
  if (types.isProxy(sample) || NOT_SERIALIZABLE in sample || AS_HANDLE in sample) return false;
  const prototype = prototypeOf(sample);
  if (!prototype) return false;
  if (!plainPrototypes.has(prototype)) plainPrototypes.set(prototype, isPlain(sample, prototype));
  return plainPrototypes.get(prototype)!;
}

function isPlain(sample: object, prototype: object): boolean {
  const { obstacle, builtIns } = chainInfoOf(prototype);
  if (obstacle || builtIns.length > 0 || !classOfPrototype(prototype)) return false;
  // An unusual object literal must not disqualify all the others, since the result is cached by prototype.
  if (!prototypeOf(prototype) && platformExportOf(prototype)) return true;
  return Reflect.ownKeys(sample).every((key) => {
    const descriptor = Object.getOwnPropertyDescriptor(sample, key)!;
    return typeof key === "string" && descriptor.enumerable && "value" in descriptor;
  });
}
