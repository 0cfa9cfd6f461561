// A table is a large Map, Set, array or plain object that holds only primitives. JavaScript does not report a change to
// one, but a comparison with its earlier entries costs far less than serializing it, and than decoding it in each task.
import { types } from "node:util";
import { extraKeysOf, kindOf } from "./plain-data.js";
import { isOrdinary } from "./properties.js";
import { isPrimitive, prototypeOf } from "./reflect.js";

/** A smaller collection takes a task about a millisecond to decode. */
const MIN_TABLE_ENTRIES = 2048;

type Visitor = (item: unknown) => void;

/** Everything about a table that its copy depends on. */
export interface TableSnapshot {
  readonly prototype: object | null;
  /** Nothing can change it: it is a frozen array or object. */
  readonly isConstant: boolean;
  /** Its keys and values, in order. */
  readonly items: readonly unknown[];
}

/** Stands for a hole or an unusual property. It is no primitive, so it fits no snapshot. */
const IRREGULAR = {};

function visitArray(array: readonly unknown[], visit: Visitor): void {
  if (extraKeysOf(array).length > 0) return visit(IRREGULAR);
  for (let index = 0; index < array.length; index++) {
    const item = array.at(index);
    visit(item !== undefined || index in array ? item : IRREGULAR);
  }
}

function visitFields(object: object, visit: Visitor): void {
  const isFrozen = Object.isFrozen(object);
  for (const key of Reflect.ownKeys(object)) {
    const descriptor = Object.getOwnPropertyDescriptor(object, key)!;
    visit(key);
    const isData = isFrozen ? descriptor.enumerable && "value" in descriptor : isOrdinary(descriptor);
    visit(isData ? descriptor.value : IRREGULAR);
  }
}

function visitItems(table: object, visit: Visitor): void {
  if (Array.isArray(table)) visitArray(table, visit);
  else if (!types.isMap(table) && !types.isSet(table)) visitFields(table, visit);
  else if (Reflect.ownKeys(table).length > 0) visit(IRREGULAR);
  else if (types.isSet(table)) table.forEach(visit);
  else (table as Map<unknown, unknown>).forEach((value, key) => (visit(key), visit(value)));
}

/** The number of entries, or 0 if it is not one of the built-in collections. */
function sizeOf(object: object): number {
  const kind = kindOf(object);
  if (Array.isArray(object)) return kind === "Array" ? object.length : 0;
  if (types.isMap(object)) return kind === "Map" ? object.size : 0;
  if (types.isSet(object)) return kind === "Set" ? object.size : 0;
  const isRecord = kind === "Object" || prototypeOf(object) === null;
  return isRecord && !types.isModuleNamespaceObject(object) ? Object.keys(object).length : 0;
}

const isConstant = (table: object): boolean => !types.isMap(table) && !types.isSet(table) && Object.isFrozen(table);

export const isLargeCollection = (object: object): boolean => sizeOf(object) >= MIN_TABLE_ENTRIES;

/** Returns `undefined` if a large collection is no table. */
export function snapshotOf(object: object): TableSnapshot | undefined {
  if (!Object.isExtensible(object) && !isConstant(object)) return undefined;
  const items: unknown[] = [];
  try {
    visitItems(object, (item) => {
      if (!isPrimitive(item)) throw IRREGULAR;
      items.push(item);
    });
  } catch (error) {
    if (error === IRREGULAR) return undefined;
    throw error;
  }
  return { prototype: prototypeOf(object), isConstant: isConstant(object), items: isConstant(object) ? [] : items };
}

export function matchesSnapshot(table: object, { prototype, isConstant, items }: TableSnapshot): boolean {
  if (isConstant) return true;
  if (prototypeOf(table) !== prototype || !Object.isExtensible(table)) return false;
  let at = 0;
  let isSame = true;
  visitItems(table, (item) => void (isSame &&= Object.is(item, items[at++])));
  return isSame && at === items.length;
}
