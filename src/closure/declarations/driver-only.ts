// Finds what belongs to the driver alone. A second socket, timer or Context on a worker would not be the same one.
import { types } from "node:util";
import type { SerializationObstacle } from "../errors.js";
import { exportOf } from "../exports.js";
import { builtInObstacle, chainInfoOf, ownObstacle } from "../instances.js";
import { kindOf } from "../plain-data.js";
import { productOf } from "../recipes/recipe.js";
import { classOfPrototype, isFunction, isNative, isObject, ownValue, prototypeOf } from "../reflect.js";
import { Inspection } from "../site.js";

const MAX_OBJECTS = 5000;
const HANDLES = new Set(
  "Socket Timeout Immediate FileHandle Worker MessagePort ChildProcess FSWatcher Interface AbortController AbortSignal SharedArrayBuffer".split(
    " ",
  ),
);

const REWRITES_FILE: SerializationObstacle = {
  reason: "is a stream that replaces its file, as each worker's own would do again",
  cure: 'Open the file with { flags: "a" }.',
};

/** Whether a package or Node made the object, and so looks after the sockets and timers inside it, as a pool does. */
export function isManaged(object: object): boolean {
  if (types.isProxy(object)) return true;
  if (isFunction(object)) return !isNative(object) && new Inspection(object).site.script.owner !== "user";
  const prototype = prototypeOf(object);
  if (!prototype || kindOf(object)) return false;
  const { isFromPackage, builtIns } = chainInfoOf(prototype);
  return isFromPackage || builtIns.some(({ name }) => name === "Agent") || !classOfPrototype(prototype);
}

export function driverOnlyObstacle(object: object, isInsideManaged: boolean): SerializationObstacle | undefined {
  if (types.isProxy(object) || exportOf(object) || productOf(object)) return undefined;
  const own = ownObstacle(object);
  if (own && !types.isExternal(object) && (!isInsideManaged || !types.isGeneratorObject(object))) return own;
  const { builtIns, isFromPackage, obstacle } = chainInfoOf(prototypeOf(object));
  const names = builtIns.map(({ name }) => name);
  if (names.includes("Server")) return builtInObstacle(builtIns);
  if (isInsideManaged)
    return names.includes("WriteStream") && /^w/.test(String(ownValue(object, "flags"))) ? REWRITES_FILE : undefined;
  if (obstacle?.reason === "is an iterator") return obstacle;
  // A package's stream, such as winston's logger, is that package's own affair.
  const isHandle = names.some((name) => HANDLES.has(name) || (name === "Stream" && !isFromPackage));
  return isHandle ? builtInObstacle(builtIns) : undefined;
}

export interface Held {
  readonly object: object;
  readonly keys: readonly PropertyKey[];
  readonly obstacle: SerializationObstacle;
}

function* entriesOf(object: object): Generator<[PropertyKey, unknown]> {
  if (types.isProxy(object) || ArrayBuffer.isView(object) || exportOf(object)) return;
  // Node's own objects lead to all that the process has, as a timer does to the other timers.
  const prototype = prototypeOf(object);
  const isNodes =
    prototype &&
    !kindOf(object) &&
    !isFunction(object) &&
    chainInfoOf(prototype).builtIns[0] === classOfPrototype(prototype);
  if (isNodes && classOfPrototype(prototype)) return;
  if (types.isMap(object) || types.isSet(object)) yield* [...(object as Set<unknown>).values()].entries();
  for (const key of Reflect.ownKeys(object)) if (key !== "prototype") yield [key, ownValue(object, key)];
}

/** The first such thing that a value is or holds. */
export function driverOnlyIn(root: object): Held | undefined {
  const queue = [{ object: root, keys: [] as PropertyKey[], isInsideManaged: false }];
  const seen = new Set<unknown>([root]);
  for (const { object, keys, isInsideManaged } of queue) {
    const obstacle = driverOnlyObstacle(object, isInsideManaged);
    if (obstacle) return { object, keys, obstacle };
    if (productOf(object)) continue;
    const isInside = isInsideManaged || isManaged(object);
    for (const [key, member] of entriesOf(object)) {
      if (seen.size >= MAX_OBJECTS) break;
      if (!isObject(member) || seen.has(member)) continue;
      seen.add(member);
      queue.push({ object: member, keys: [...keys, key], isInsideManaged: isInside });
    }
  }
  return undefined;
}
