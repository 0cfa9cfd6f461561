import { types } from "node:util";
import { ClosureError, type PathSegment, type ValuePath } from "./errors.js";
import { packLinks } from "./export-links.js";
import { exportOf, platformExportOf } from "./exports.js";
import { describeFileTool } from "./file-tools.js";
import { type GraphNode, type Primitive, type Slot } from "./format.js";
import { ownObstacle, PROXY_OBSTACLE } from "./instances.js";
import { isPrivateStore, packPrivateStore } from "./lowered-privates.js";
import { AS_HANDLE, type Handle, type Marked } from "./markers.js";
import type { ModuleName } from "./modules.js";
import { copyOfNamespace } from "./namespaces.js";
import { hasOrigin, originOf } from "./origins.js";
import { packData } from "./pack-data.js";
import { packFunction } from "./pack-function.js";
import { namespaceExportOf } from "./package-namespaces.js";
import { PlainData } from "./plain-data.js";
import { packReaders } from "./private-readers.js";
import { Product, productOf, type Recipe } from "./recipes/recipe.js";
import { References } from "./references.js";
import { type AnyFunction, classOfPrototype, isFunction, isObject, isPrimitive } from "./reflect.js";
import { type Link, mayBeMadeAgain, remaker } from "./remaking.js";
import { noteSymbolUse } from "./symbol-use.js";
import type { FreeVariable } from "./syntax.js";
import { isFakeDate, isSpy, SPY_OBSTACLE } from "./test-doubles.js";
import { twinOfSymbol } from "./twins.js";
import { noteUsedFile } from "./used-files.js";
import { isVitestNamespace } from "./vitest.js";

export interface VariableCost {
  readonly label: string;
  readonly subject: string;
  /** How many of its keys and values were copied, or had another such cost. */
  readonly valueCount: number;
}

/** Remembers the tables that were packed before, so that a handle can be sent in their place. */
export interface TableStore {
  /** Whether the object is a table to share. The store then has a snapshot of it as it is now. */
  accepts(object: object): boolean;
  /** `valueCount` is the cost that remains. */
  share(table: object, isOnlyLookedUp: boolean): { readonly handle: Handle; readonly valueCount: number };
}

/** A variable with fewer values is not worth describing. */
const MIN_REPORTED_VALUES = 2048;

/** The walk has learnt that some value travels in another way than it began to describe. */
export class StartOver extends Error {}

function isInsideProduct({ from }: Link): boolean {
  for (let link = from; link; link = link.from)
    if (productOf(link.value as object) && mayBeMadeAgain(link)) return true;
  return false;
}

/** Walks the values breadth first, so that an error shows the shortest path to its cause. */
export class Packer {
  readonly nodes: GraphNode[] = [];
  readonly modules = new Map<string, ModuleName>();
  readonly handles = new Set<Handle>();
  /** The recipes that the values refer to, each with the path that first led to it. */
  readonly recipes = new Map<Recipe, ValuePath>();
  /** The functions that are sent as source code. */
  readonly functions: AnyFunction[] = [];
  /** The value that is being described. */
  private current: Link | undefined;
  private readonly slots = new Map<unknown, readonly [node: number]>();
  private readonly referenceCounts: number[] = [];
  private readonly queue: (Link & { readonly index: number })[] = [];
  private readonly plainData: PlainData;
  private readonly references: References | undefined;
  private readonly tables = new Set<unknown>();
  private readonly valueCounts = new Map<ValuePath, number>();
  private readonly partialCopies = new Map<object, object>();
  private nodeCount = 0;
  private slotCount = 0;

  /** `recipe` is the one whose inputs are to be packed, if any. */
  constructor(
    private readonly store?: TableStore,
    private readonly recipe?: Recipe,
  ) {
    this.references = store && new References((value) => this.referenceCounts[this.slots.get(value)![0]]);
    this.plainData = new PlainData(
      store && ((object) => !hasOrigin(object) && store.accepts(object) && Boolean(this.tables.add(object))),
    );
  }

  /** Returns the slot that refers to a value in the graph. `from` and `segment` are the value's path, for errors. */
  slot(value: unknown, from: ValuePath, segment?: PathSegment): Slot {
    this.slotCount++;
    if (isPrimitive(value)) return value as Primitive;
    let slot = this.slots.get(value);
    if (!slot) {
      const index = this.nodeCount++;
      this.slots.set(value, (slot = [index]));
      this.queue.push({
        value: value as object | symbol,
        index,
        valuePath: segment === undefined ? from : from.to(segment),
        from: this.current,
      });
    }
    this.referenceCounts[slot[0]] = (this.referenceCounts[slot[0]] ?? 0) + 1;
    return slot;
  }

  /** Says how a function uses the value of one of its variables. */
  noteVariable(value: unknown, variable: FreeVariable): void {
    if (isObject(value)) this.references?.noteVariable(value, variable);
  }

  /** Whether the value is already known to travel. */
  has(value: unknown): boolean {
    return this.slots.has(value);
  }

  /** Says that `copy` has some of the members of `original`, and gives way to it if that travels too. */
  notePartialCopy(copy: object, original: object): void {
    this.partialCopies.set(copy, original);
  }

  add(node: GraphNode): Slot {
    noteUsedFile(node);
    this.nodes[this.nodeCount] = node;
    return [this.nodeCount++];
  }

  /**
   * Describes every value that has a slot, and returns the costs of the large variables. `rescue` may arrange for a
   * value that fails to travel in another way. The walk then goes on to find any others, and ends with `StartOver`.
   */
  finish(rescue: (failed: Link, error: ClosureError) => void): VariableCost[] {
    const tables: typeof this.queue = [];
    let hasFailed = false;
    for (const item of this.queue) {
      if (hasFailed && isInsideProduct(item)) continue;
      const { value, index, valuePath } = item;
      this.current = item;
      const countBefore = this.slotCount + this.plainData.valueCount;
      try {
        const node =
          typeof value === "symbol"
            ? describeSymbol(this, value, item)
            : (this.describeProduct(value, item) ?? this.describe(value, valuePath));
        if (node?.kind === "function") this.functions.push(value as AnyFunction);
        if (node) this.set(index, node);
        else tables.push(item);
      } catch (error) {
        if (!(error instanceof ClosureError)) throw error;
        rescue(item, error);
        hasFailed = true;
      }
      this.charge(valuePath, this.slotCount + this.plainData.valueCount - countBefore);
    }
    if (hasFailed) throw new StartOver();
    // Only now are all the references to a table known.
    const withTables = new Set(tables.map(({ valuePath }) => valuePath.variable));
    for (const { value, index, valuePath } of tables) {
      const { handle, valueCount } = this.store!.share(
        value as object,
        this.references!.isOnlyLookedUp(value as object),
      );
      this.set(index, { kind: "handle", handle });
      this.charge(valuePath, valueCount);
    }
    for (const [copy, original] of this.partialCopies) {
      if (this.has(original)) this.set(this.slots.get(copy)![0], { kind: "same", as: this.slots.get(original) });
    }
    return [...this.valueCounts]
      .filter(([variable, valueCount]) => valueCount >= MIN_REPORTED_VALUES || withTables.has(variable))
      .map(([variable, valueCount]) => ({ label: variable.label, subject: variable.subject(), valueCount }));
  }

  private set(index: number, node: GraphNode): void {
    if (node.kind === "export") this.modules.set(node.place.module.id, node.place.module);
    if (node.kind === "handle") this.handles.add(node.handle);
    noteUsedFile(node);
    this.nodes[index] = node;
  }

  private charge({ variable }: ValuePath, valueCount: number): void {
    if (this.store && variable) this.valueCounts.set(variable, (this.valueCounts.get(variable) ?? 0) + valueCount);
  }

  private describeProduct(object: object, link: Link): GraphNode | undefined {
    let product = productOf(object);
    if (!product || (product.recipe.kind !== "perWorker" && !mayBeMadeAgain(link))) return undefined;
    const isStandIn = object instanceof Product;
    if (product.recipe === this.recipe && !isStandIn) product = remaker().earlierProductOf(link) ?? product;
    if (!this.recipes.has(product.recipe)) this.recipes.set(product.recipe, link.valuePath);
    return { kind: "product", id: product.recipe.id, path: product.path, isStandIn };
  }

  /** Returns `undefined` for a table that the store has. */
  private describe(object: object, valuePath: ValuePath): GraphNode | undefined {
    const place = isFunction(object) && !types.isProxy(object) ? platformExportOf(object) : exportOf(object);
    if (!place && isVitestNamespace(object)) return packData(this, copyOfNamespace(object), valuePath);
    if (types.isProxy(object) && !place) throw valuePath.error(PROXY_OBSTACLE);
    if (place) return { kind: "export", place, links: packLinks(this, object, valuePath) };
    if (!hasOrigin(object) && this.plainData.includes(object)) return { kind: "plain", value: object };
    if (isFakeDate(object)) return { kind: "plain", value: object };
    if (isSpy(object)) throw valuePath.error(SPY_OBSTACLE, "function");
    if (this.tables.has(object)) return undefined;
    if (types.isModuleNamespaceObject(object)) return this.describeNamespace(object, valuePath);

    const type = classOfPrototype(object);
    if (type) {
      if (!hasOrigin(type)) originOf(type);
      return { kind: "member", owner: this.slot(type, valuePath, { class: type.name }), key: "prototype" };
    }
    const handle = (object as Marked)[AS_HANDLE];
    if (handle) return { kind: "handle", handle };
    const obstacle = ownObstacle(object);
    if (obstacle) throw valuePath.error(obstacle);
    if (isPrivateStore(object)) return packPrivateStore(this, object, valuePath);
    if (!isFunction(object)) return packReaders(this, object, valuePath) ?? packData(this, object, valuePath);
    const tool = describeFileTool(object);
    return tool ? { kind: "fileTool", ...tool } : packFunction(this, object, valuePath);
  }

  private describeNamespace(namespace: object, valuePath: ValuePath): GraphNode {
    const place = namespaceExportOf(namespace);
    return place ? { kind: "export", place } : packData(this, copyOfNamespace(namespace), valuePath);
  }
}

function describeSymbol(packer: Packer, symbol: symbol, link: Link): GraphNode {
  noteSymbolUse();
  const key = Symbol.keyFor(symbol);
  if (key !== undefined) return { kind: "registeredSymbol", key };
  const place = exportOf(symbol);
  return place
    ? { kind: "export", place }
    : { kind: "symbol", description: symbol.description, origin: originOf(symbol), twin: twinOfSymbol(packer, link) };
}
