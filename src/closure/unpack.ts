import type { DecimalClass } from "../support/value-types/index.js";
import type { ClassParts } from "./class-syntax.js";
import { type FunctionInstance, instantiate } from "./compile.js";
import { restoreLinks } from "./export-links.js";
import { resolveExport } from "./exports.js";
import { fileTool } from "./file-tools.js";
import {
  type ObjectBase,
  type DataNode,
  decode,
  decodePrerequisites,
  type FunctionNode,
  type GraphNode,
  isRecipe,
  type PackedTwin,
  type Slot,
} from "./format.js";
import { installGlobal } from "./globals.js";
import { isSandboxed } from "./host.js";
import { unpackPrivateStore } from "./lowered-privates.js";
import { reviveHandle } from "./markers.js";
import { importModule } from "./modules.js";
import { acceptSnapshot, symbolFrom, valueFrom } from "./origins.js";
import { moveToThisRealm } from "./plain-data.js";
import { finishBlanks } from "./private-access.js";
import { unpackReaders } from "./private-readers.js";
import { unpackPrivateState } from "./private-state.js";
import { defineProperties, replaceProperties } from "./properties.js";
import { makeProducts, noteRecipes, valueOfProduct, waitsFor } from "./recipes/products.js";
import { type AnyFunction, type PropertyBag, ownValue, prototypeOf } from "./reflect.js";
import { completeZodClassOf } from "./zod.js";
import { noteSymbolUse } from "./symbol-use.js";
import { findTwin } from "./twins.js";
import { valueTypeOfClass } from "./value-classes.js";

type Revived = FunctionInstance & { readonly parts: ClassParts };
type Constructor = new (...args: unknown[]) => object;

const revivedClasses = new WeakMap<AnyFunction, Revived>();
const preloaded = new WeakSet<Uint8Array>();

function setPrototype(object: object, prototype: unknown): void {
  if (prototypeOf(object) !== prototype) Object.setPrototypeOf(object, prototype as object | null);
}

/**
 * Creates each object empty when it is first needed and fills it later, which allows cycles. Unreferenced nodes are
 * never created, such as the variables of a class that this thread already has.
 */
class Unpacker {
  private readonly values: unknown[];
  private readonly fillers: (() => void)[] = [];
  private readonly copies: object[] = [];
  private filling = (): void => {};

  constructor(
    private readonly nodes: readonly GraphNode[],
    private readonly isForTask: boolean,
  ) {
    this.values = new Array<unknown>(nodes.length);
  }

  unpack(roots: readonly Slot[]): unknown[] {
    try {
      const values = roots.map(this.valueOf);
      for (this.filling of this.fillers) this.filling();
      this.copies.forEach(completeZodClassOf);
      return values;
    } finally {
      finishBlanks();
    }
  }

  private readonly valueOf = (slot: Slot): unknown => {
    if (typeof slot !== "object" || slot === null) return slot;
    return (this.values[slot[0]] ??= this.make(this.nodes[slot[0]]));
  };

  private make(node: GraphNode): unknown {
    switch (node.kind) {
      case "plain":
        if (isSandboxed) moveToThisRealm(node.value);
        return node.value;
      case "data":
        return this.makeData(node);
      case "function":
        return this.twinOf(node) ?? this.makeFunction(node);
      case "privateStore": {
        const [store, fill] = unpackPrivateStore(node, this.isForTask);
        this.fillers.push(() => fill(this.valueOf));
        return store;
      }
      case "privateReaders":
        return unpackReaders(node.names, this.valueOf(node.type) as AnyFunction | undefined);
      case "same":
        return this.valueOf(node.as);
      case "export": {
        const { place, links } = node;
        const value = resolveExport(place);
        if (links) this.fillers.push(() => restoreLinks(value as object, links, this.valueOf));
        return value;
      }
      case "member":
        return (this.valueOf(node.owner) as PropertyBag)[this.valueOf(node.key) as PropertyKey];
      case "bound": {
        const [receiver, ...args] = node.args.map(this.valueOf);
        const bound = Function.prototype.bind.call(
          this.valueOf(node.target) as AnyFunction,
          receiver,
          ...args,
        ) as object;
        this.fillers.push(() => defineProperties(bound, node.properties, this.valueOf));
        return bound;
      }
      case "product":
        // In a cycle of declarations, whatever holds this is filled again once it has been made.
        return waitsFor(node, this.filling) ? undefined : valueOfProduct(node, READER);
      case "handle":
        return reviveHandle(node.handle);
      case "fileTool":
        return fileTool(node.tool, node.file);
      case "registeredSymbol":
        noteSymbolUse();
        return Symbol.for(node.key);
      case "symbol":
        noteSymbolUse();
        return this.twinOf(node) ?? symbolFrom(node.origin, node.description, this.isForTask);
    }
  }

  private twinOf({ twin }: { readonly twin?: PackedTwin }): unknown {
    return twin && findTwin(this.valueOf(twin.neighbour), twin);
  }

  private makeBase(base: ObjectBase, prototype: unknown): object {
    switch (base.type) {
      case "object":
        return Object.create(prototype as object | null) as object;
      case "error": {
        const error = new Error();
        delete error.stack;
        return error;
      }
      case "clone":
        return base.value;
      case "array":
        return base.items.slice();
      case "set":
        return new Set();
      case "map":
        return new Map();
      case "view":
        return new (Reflect.get(globalThis, base.name) as Constructor)(
          this.valueOf(base.buffer),
          base.byteOffset,
          base.length,
        );
      case "construct":
        return new (this.valueOf(base.class) as Constructor)(...base.args);
      case "value":
        return valueTypeOfClass(this.valueOf(base.class))!.revive(this.valueOf(base.class) as object, base.state);
      case "decimalClone":
        return (this.valueOf(base.class) as DecimalClass).clone(base.settings);
    }
  }

  private fillBase(object: object, base: ObjectBase): void {
    if (!("items" in base)) return;
    const { type, items } = base;
    if (type === "array") {
      Array.prototype.forEach.call(items, (item: Slot, index) => ((object as unknown[])[index] = this.valueOf(item)));
    } else if (type === "set") {
      for (const item of items) Set.prototype.add.call(object, this.valueOf(item));
    } else {
      for (let at = 0; at < items.length; at += 2) {
        Map.prototype.set.call(object, this.valueOf(items[at]), this.valueOf(items[at + 1]));
      }
    }
  }

  private makeData({ base, prototype, properties, integrity, origin, layers }: DataNode): object {
    const makeEmpty = (): object => {
      const object = this.makeBase(base, this.valueOf(prototype));
      setPrototype(object, this.valueOf(prototype));
      if (!layers) return object;
      const keys = properties.map(([key]) => key);
      const [withLayers, fill] = unpackPrivateState(object, layers, keys, this.valueOf);
      this.fillers.push(fill);
      return withLayers;
    };
    if (origin) {
      const shared = valueFrom(origin, makeEmpty);
      if (acceptSnapshot(shared, origin, this.isForTask)) {
        this.fillers.push(() => replaceProperties(shared, properties, this.valueOf));
      }
      return shared;
    }
    const object = makeEmpty();
    this.copies.push(object);
    this.fillers.push(() => {
      this.fillBase(object, base);
      defineProperties(object, properties, this.valueOf);
      if (integrity) (Object[integrity] as (object: object) => void)(object);
    });
    return object;
  }

  private define(node: FunctionNode): Revived {
    const parts = { parent: this.valueOf(node.parent) ?? null, keys: node.class?.keys.map(this.valueOf) ?? [] };
    const { fn, assign } = instantiate(node.code, node.variableNames, parts);
    if (parts.parent) setPrototype(fn, parts.parent);
    if (node.class?.prototype) setPrototype(fn.prototype as object, this.valueOf(node.class.prototype.parent));
    if (node.name !== undefined && ownValue(fn, "name") !== node.name)
      Object.defineProperty(fn, "name", { value: node.name });
    return { fn, assign, parts };
  }

  private assignVariables({ assign }: FunctionInstance, { variables, globals }: FunctionNode): void {
    assign(variables.map(this.valueOf));
    for (const [name, value] of globals) installGlobal(name, this.valueOf(value));
  }

  private makeFunction(node: FunctionNode): AnyFunction {
    if (node.class) return this.makeClass(node, node.class);
    const revived = this.define(node);
    this.fillers.push(() => {
      this.assignVariables(revived, node);
      defineProperties(revived.fn, node.properties, this.valueOf);
    });
    return revived.fn;
  }

  private makeClass(
    node: FunctionNode,
    { origin, privateStatics, prototype }: NonNullable<FunctionNode["class"]>,
  ): AnyFunction {
    const fn = valueFrom(origin, () => {
      const revived = this.define(node);
      revivedClasses.set(revived.fn, revived);
      return revived.fn;
    });
    if (!acceptSnapshot(fn, origin, this.isForTask)) return fn;
    this.fillers.push(() => {
      const revived = revivedClasses.get(fn)!;
      // Visit the parent class too, so that its own snapshot is applied.
      this.valueOf(node.parent);
      this.valueOf(prototype?.parent);
      this.assignVariables(revived, node);
      revived.parts.setPrivateStatics?.(privateStatics.map(this.valueOf));
      replaceProperties(fn, node.properties, this.valueOf);
      if (prototype) replaceProperties(fn.prototype as object, prototype.properties, this.valueOf);
    });
    return fn;
  }
}

/** Deserializes the root values, in order. Each call returns fresh data; only classes and symbols are shared. */
export function unpack(bytes: Uint8Array): unknown[] {
  const [prerequisites, { roots, nodes }] = decode(bytes);
  noteRecipes(prerequisites.filter(isRecipe));
  return new Unpacker(nodes, preloaded.has(bytes)).unpack(roots);
}

/**
 * Prepares to unpack a task's functions: imports the modules and makes the values that they need, and lets their
 * snapshot of a class replace even a newer one. Unpacking without this call, as for records, falls back to `require`.
 */
export async function preload(bytes: Uint8Array): Promise<void> {
  const prerequisites = decodePrerequisites(bytes);
  for (const module of prerequisites) if (!isRecipe(module)) await importModule(module);
  const recipes = prerequisites.filter(isRecipe);
  if (recipes.length > 0) await makeProducts(recipes, READER);
  preloaded.add(bytes);
}

const READER = { preload, unpack };
