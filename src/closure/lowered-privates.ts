// For targets before ES2022, TypeScript, esbuild, swc and Babel lower `#x` to a WeakMap or a WeakSet, its *store*. Only
// the compiler's helpers use a store, so it travels empty, with an identity, and each instance brings its own entry.
import { types } from "node:util";
import type * as ES from "estree";
import type { ValuePath } from "./errors.js";
import type { PrivateStoreNode, Slot } from "./format.js";
import { acceptSnapshot, originOf, valueFrom } from "./origins.js";
import type { Packer } from "./packer.js";
import { isFunction } from "./reflect.js";
import { memberName, namePath, type Parents } from "./syntax-tree.js";

export type PrivateStore = WeakMap<object, unknown> | WeakSet<object>;

export interface LoweredMember {
  readonly variable: string;
  /** swc wraps a field's value in a descriptor, and stores one for an accessor. */
  readonly entry: "brand" | "value" | "descriptor" | "accessor";
  /** The variables that hold an accessor's functions. */
  readonly accessors?: readonly (string | undefined)[];
}

const HELPER = /^_+(?:class_?(?:static_?)?private|private(?:Add|Get|Set|In|Method|Wrapper)|assertClassBrand)/i;
const ADDING_HELPER = /init|add/i;
const ASSIGNING_HELPER = /set|update|wrapper|destructure/i;
/** TypeScript adds an entry without a helper, to a store that it names `_Class_member`. */
const TYPESCRIPT_STORE = /^_[A-Z][\w$]*_[\w$]+$/;

/** Each store, with the classes that it holds a static member of. */
const stores = new WeakMap<object, Set<object>>();

/** The name of the helper that a node calls, also in the forms `(0, tslib_1.helper)()` and `_helper._()`. */
export function helperCalledBy(node: ES.Node): string | undefined {
  if (node.type !== "CallExpression") return undefined;
  const callee = node.callee.type === "SequenceExpression" ? node.callee.expressions.at(-1)! : node.callee;
  return namePath(callee)?.find((name) => HELPER.test(name));
}

export const isAssigningHelper = (helper: string): boolean => ASSIGNING_HELPER.test(helper);

export const variablesPassedBy = (call: ES.CallExpression): string[] =>
  call.arguments.flatMap((argument) => (argument.type === "Identifier" ? [argument.name] : []));

/** The `#count` that the user wrote, for `_count`, `_Counter_count` or `count_fn`. */
export function privateNameOf(variable: string): string {
  return `#${variable.replace(/^_(?:[A-Z][^_]*_)?/, "").replace(/^[gs]et_|_(?:fn|get|set)$/, "")}`;
}

function entryOf(value: ES.Node | undefined): LoweredMember["entry"] {
  if (value?.type !== "ObjectExpression") return "value";
  const keys = value.properties.map((field) => ("key" in field && "name" in field.key ? field.key.name : "")).join();
  return keys === "writable,value" ? "descriptor" : keys === "get,set" ? "accessor" : "value";
}

function memberAddedBy(node: ES.Node): LoweredMember | undefined {
  if (node.type !== "CallExpression" || node.arguments[0]?.type !== "ThisExpression") return undefined;
  const [, store, value] = node.arguments;
  const helper = helperCalledBy(node);
  if (helper && ADDING_HELPER.test(helper) && store?.type === "Identifier") {
    const isBrand = /method/i.test(helper) || (!value && /_instances\d*$/.test(store.name));
    const entry = isBrand ? "brand" : entryOf(value);
    if (entry !== "accessor") return { variable: store.name, entry };
    const parts = (value as ES.ObjectExpression).properties as ES.Property[];
    return { variable: store.name, entry, accessors: parts.map((part) => namePath(part.value)?.[0]) };
  }
  const { callee } = node;
  if (callee.type !== "MemberExpression" || callee.object.type !== "Identifier") return undefined;
  const method = memberName(callee);
  if (!TYPESCRIPT_STORE.test(callee.object.name) || (method !== "set" && method !== "add")) return undefined;
  return { variable: callee.object.name, entry: method === "add" ? "brand" : "value" };
}

/** The members that a class's constructor adds to each instance. */
export function loweredMembersOf({ parents }: { readonly parents: Parents }): LoweredMember[] {
  return [...parents.keys()].flatMap((node) => memberAddedBy(node) ?? []);
}

/** The variables that stand for private members: stores, and the functions that methods became. */
export function loweredVariablesIn(nodes: readonly ES.Node[]): string[] {
  return nodes.flatMap((node) => {
    const added = memberAddedBy(node);
    if (added) return [added.variable];
    return helperCalledBy(node) ? variablesPassedBy(node as ES.CallExpression) : [];
  });
}

export const isWeak = (value: unknown): value is PrivateStore => types.isWeakMap(value) || types.isWeakSet(value);

export const isPrivateStore = (value: object): value is PrivateStore => stores.has(value);

export function notePrivateStore(store: PrivateStore): void {
  if (!stores.has(store)) stores.set(store, new Set());
}

/** Recognizes the stores among a function's variables. esbuild also keeps the static members of a class in them. */
export function notePrivateStores(
  fn: object,
  lowered: readonly string[],
  variables: ReadonlyMap<string, unknown>,
): void {
  for (const store of lowered.map((name) => variables.get(name)).filter(isWeak)) {
    notePrivateStore(store);
    for (const type of [fn, ...variables.values()])
      if (isFunction(type) && store.has(type)) stores.get(store)!.add(type);
  }
}

export const entryIn = (store: PrivateStore, key: object): unknown => ("get" in store ? store.get(key) : undefined);

export function setEntry(store: PrivateStore, key: object, value: unknown): void {
  if ("set" in store) store.set(key, value);
  else store.add(key);
}

export function packPrivateStore(packer: Packer, store: PrivateStore, valuePath: ValuePath): PrivateStoreNode {
  return {
    kind: "privateStore",
    isSet: types.isWeakSet(store),
    origin: originOf(store),
    statics: Array.from(stores.get(store)!, (type) => [
      packer.slot(type, valuePath),
      packer.slot(entryIn(store, type), valuePath),
    ]),
  };
}

/** Returns this thread's store, and a function that gives it the snapshot's static members. */
export function unpackPrivateStore(
  { isSet, origin, statics }: PrivateStoreNode,
  isForTask: boolean,
): [store: PrivateStore, fill: (valueOf: (slot: Slot) => unknown) => void] {
  const store = valueFrom<PrivateStore>(origin, () => (isSet ? new WeakSet() : new WeakMap()));
  notePrivateStore(store);
  const accepted = acceptSnapshot(store, origin, isForTask) ? statics : [];
  return [
    store,
    (valueOf) => accepted.forEach(([type, value]) => setEntry(store, valueOf(type) as object, valueOf(value))),
  ];
}
