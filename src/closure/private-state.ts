// The state that the user's classes keep in `#members`. An instance has one *layer* of it for each such class.
import { lazy } from "../support/lazy.js";
import { type SerializationObstacle, type ValuePath, writtenClassName } from "./errors.js";
import type { PackedLayer, Slot } from "./format.js";
import { scopeOf } from "./inspector.js";
import {
  entryIn,
  isWeak,
  type LoweredMember,
  loweredMembersOf,
  notePrivateStore,
  privateNameOf,
  type PrivateStore,
  setEntry,
} from "./lowered-privates.js";
import type { Packer } from "./packer.js";
import { blanksOf, privateAccessOf } from "./private-access.js";
import {
  type AnyFunction,
  chainFrom,
  classOfPrototype,
  isNative,
  isObject,
  ownValue,
  prototypeOf,
  sourceOf,
} from "./reflect.js";
import type { ScriptOwner } from "./scripts.js";
import { Inspection } from "./site.js";
import { syntaxOf } from "./syntax.js";

export interface PrivateLayer {
  readonly type: AnyFunction;
  /** The names of the values that `read` gives. */
  readonly fields: readonly string[];
  readonly has: (object: object) => boolean;
  read(object: object): unknown[];
  write(object: object, values: readonly unknown[]): void;
  /** Returns objects that `write` can fill, in place of these, which have one prototype. */
  prepare(objects: object[]): object[];
}

/** The private state of `original` that a partial copy takes: some members of its layers, or with no class, some entries. */
interface PartialState {
  readonly original: object;
  readonly members?: ReadonlyMap<string, unknown>;
  readonly stores?: ReadonlyMap<PrivateStore, string>;
}

const USE_FIELDS = "Use ordinary or #private fields, or create the instance inside the function and return plain data.";
const CREATE_INSIDE = "Create it inside the function, or once on each worker with perWorker(() => …).";

const FILLS_WEAK_MAP = /(?<![.\w$])([\w$]+)\.set\(this,/g;
/** Saves parsing the classes that have no private member in any form. */
const MAY_BE_PRIVATE = /#|private|\.(?:set|add)\(this\b/i;

const layers = new WeakMap<AnyFunction, PrivateLayer | undefined>();
const chains = new WeakMap<object, readonly PrivateLayer[]>();
const partialCopies = new WeakMap<object, PartialState>();

function nativeLayer(type: AnyFunction, fields: readonly string[]): PrivateLayer {
  const prepare = (objects: object[]): object[] => blanksOf(type, objects);
  // A class with only private methods may have no code to stop in.
  if (fields.length === 0) return { type, fields, has: () => true, read: () => [], write: () => {}, prepare };
  const { has, read, write } = privateAccessOf(type);
  return { type, fields, has, read, write, prepare };
}

const isField = ({ entry }: Pick<LoweredMember, "entry">): boolean => entry === "value" || entry === "descriptor";

function loweredLayer(type: AnyFunction, members: readonly LoweredMember[]): PrivateLayer {
  // A revived class has its variables only once it is filled.
  const bound = lazy(() => {
    const { scopes } = new Inspection(type);
    const valueOf = (name: string | undefined): unknown => name && scopeOf(name, scopes)?.object[name];
    const all = members.map(({ variable, entry, accessors }) => ({
      entry,
      store: valueOf(variable) as PrivateStore,
      constant: accessors && { get: valueOf(accessors[0]), set: valueOf(accessors[1]) },
    }));
    return { all, fields: all.filter(isField), others: all.filter((member) => !isField(member)) };
  });
  return {
    type,
    fields: members.filter(isField).map(({ variable }) => privateNameOf(variable)),
    has: (object) => bound().all.every(({ store }) => store.has(object)),
    read: (object) =>
      bound().fields.map(({ store, entry }) => {
        const value = entryIn(store, object);
        return entry === "descriptor" ? (value as { value: unknown }).value : value;
      }),
    write(object, values) {
      for (const { store, constant } of bound().others) setEntry(store, object, constant);
      for (const [at, { store, entry }] of bound().fields.entries()) {
        setEntry(store, object, entry === "descriptor" ? { writable: true, value: values[at] } : values[at]);
      }
    },
    prepare: (objects) => objects,
  };
}

function describeLayer(type: AnyFunction): PrivateLayer | undefined {
  const source = sourceOf(type);
  if (isNative(type) || !MAY_BE_PRIVATE.test(source)) return undefined;
  const inspection = new Inspection(type);
  const syntax = inspection.site.script.owner === "user" ? syntaxOf(source) : undefined;
  if (!syntax) return undefined;
  if (syntax.class?.privateMembers.length) return nativeLayer(type, syntax.class.privateFields);
  const members = loweredMembersOf(syntax.tree).filter(({ variable }) => {
    const value = scopeOf(variable, inspection.scopes)?.object[variable];
    if (isWeak(value)) notePrivateStore(value);
    return value === undefined || isWeak(value);
  });
  return members.length > 0 ? loweredLayer(type, members) : undefined;
}

function privateLayerOf(type: AnyFunction): PrivateLayer | undefined {
  if (!layers.has(type)) layers.set(type, describeLayer(type));
  return layers.get(type);
}

/** The layers of the instances that have this prototype, from the base class down. */
export function privateLayersOf(prototype: object | null): readonly PrivateLayer[] {
  if (!prototype) return [];
  let found = chains.get(prototype);
  if (!found) {
    const types = chainFrom(prototype).flatMap((link) => classOfPrototype(link) ?? []);
    chains.set(prototype, (found = types.reverse().flatMap((type) => privateLayerOf(type) ?? [])));
  }
  return found;
}

/** Why a class's instances cannot travel: the class is a package's, or fills a WeakMap that no compiler made. */
export function privateStateObstacle(type: AnyFunction, owner: ScriptOwner): SerializationObstacle | undefined {
  const source = sourceOf(type);
  if (!MAY_BE_PRIVATE.test(source)) return undefined;
  const subject = `is an instance of ${writtenClassName(type.name)}`;
  const inWeakMap = `${subject}, which keeps private state in a WeakMap`;
  const syntax = syntaxOf(source);
  if (owner === "user") {
    const stores = syntax ? loweredMembersOf(syntax.tree).map(({ variable }) => variable) : [];
    const byHand = [...source.matchAll(FILLS_WEAK_MAP)].find(([, variable]) => !stores.includes(variable));
    return byHand && { reason: `${inWeakMap} (\`${byHand[1]}\`)`, cure: USE_FIELDS };
  }
  const members = [...new Set(syntax?.class?.privateMembers)];
  if (members.length === 0) return undefined;
  const named = members.slice(0, 3).join(", ") + (members.length > 3 ? ", …" : "");
  return { reason: `${subject}, whose private ${named} only its package can create`, cure: CREATE_INSIDE };
}

export function sendPrivateStateOf(copy: object, state: PartialState): void {
  partialCopies.set(copy, state);
}

export function packPrivateState(packer: Packer, object: object, valuePath: ValuePath): PackedLayer[] | undefined {
  const { original = object, members, stores } = partialCopies.get(object) ?? {};
  if (stores) {
    return [...stores]
      .filter(([store]) => store.has(original))
      .map(([store, name]) => {
        const entry = entryIn(store, original);
        // An error shows the first path to a value, which should not lead through swc's descriptor.
        if (isObject(entry) && ownValue(entry, "writable") === true)
          packer.slot(ownValue(entry, "value"), valuePath, name);
        return { type: packer.slot(store, valuePath), values: [packer.slot(entry, valuePath, name)] };
      });
  }
  const all = privateLayersOf(prototypeOf(object));
  if (all.length === 0) return undefined;
  return all
    .filter((layer) => layer.has(original))
    .map((layer) => ({
      type: packer.slot(layer.type, valuePath, { class: layer.type.name }),
      values: layer.read(original).map((value, at) => {
        const name = layer.fields[at];
        return members && !members.has(name) ? undefined : packer.slot(value, valuePath, name);
      }),
    }));
}

/**
 * Returns objects that are ready for the layers' values, in place of these. A class may add public fields too, which
 * are removed, unless they are the first of the `keys` that the objects are about to get.
 */
export function prepareLayers(objects: object[], all: readonly PrivateLayer[], keys: readonly unknown[]): object[] {
  const before = Reflect.ownKeys(objects[0]);
  const prepared = all.reduce((blanks, layer) => layer.prepare(blanks), objects);
  const added = Reflect.ownKeys(prepared[0]).filter((key) => !before.includes(key));
  if (added.every((key, at) => key === keys[at])) return prepared;
  for (const object of prepared) for (const key of added) Reflect.deleteProperty(object, key);
  return prepared;
}

/** Returns the object to use in place of `empty`, and a function that sets its private fields. */
export function unpackPrivateState(
  empty: object,
  packed: readonly PackedLayer[],
  keys: readonly unknown[],
  valueOf: (slot: Slot) => unknown,
): [object: object, fill: () => void] {
  const owners = packed.map(({ type }) => valueOf(type));
  if (owners.length > 0 && owners.every(isWeak)) {
    // The partial copy may travel again, as part of a record.
    partialCopies.set(empty, { original: empty, stores: new Map(owners.map((store) => [store, "#"])) });
    return [empty, () => owners.forEach((store, at) => setEntry(store, empty, valueOf(packed[at].values[0])))];
  }
  const all = owners.map((type) => privateLayerOf(type as AnyFunction)!);
  const [object] = prepareLayers([empty], all, keys);
  return [object, () => all.forEach((layer, at) => layer.write(object, packed[at].values.map(valueOf)))];
}
