// The serialized form of packed values: a version byte, then two V8-serialized values, the prerequisites and the
// graph. The graph is a flat list of nodes, so neither a cycle nor a long chain needs recursion. Checkpoints can hold
// packed records, so the keys of these types are a stored format.
import { Deserializer, Serializer } from "node:v8";
import { ClosureError } from "./errors.js";
import type { ModuleExport } from "./exports.js";
import type { SourceLayout } from "./source-layout.js";
import type { Handle } from "./markers.js";
import type { ModuleName } from "./modules.js";

const FORMAT_VERSION = 1;

export type Primitive = string | number | bigint | boolean | null | undefined;

/** A primitive as itself, or the index of a node. */
export type Slot = Primitive | readonly [node: number];

export interface Attributes {
  readonly enumerable?: boolean;
  readonly configurable?: boolean;
  readonly writable?: boolean;
  readonly accessors?: readonly [get: Slot, set: Slot];
}

/** An ordinary property has no attributes. */
export type PackedProperty = readonly [key: Slot, value: Slot, attributes?: Attributes];

/** Identifies a class, a prototype or a symbol across threads. */
export interface ValueOrigin {
  readonly id: string;
  /** Orders the snapshots of the value's properties and captured variables. */
  readonly version: number;
  /** The snapshot comes straight from the thread that has the original. */
  readonly isFirstHand: boolean;
}

/** An object's internal type and contents, apart from its prototype and its properties. */
export type ObjectBase =
  | { readonly type: "object" | "error" }
  | { readonly type: "clone"; readonly value: object }
  | { readonly type: "array" | "set" | "map"; readonly items: Slot[] }
  | {
      readonly type: "view";
      readonly name: string;
      readonly buffer: Slot;
      readonly byteOffset: number;
      readonly length: number;
    }
  | { readonly type: "construct"; readonly class: Slot; readonly args: readonly unknown[] }
  /** A value of a value type, such as a Temporal date. */
  | { readonly type: "value"; readonly class: Slot; readonly state: unknown }
  | { readonly type: "decimalClone"; readonly class: Slot; readonly settings: object };

export type Integrity = "freeze" | "seal" | "preventExtensions";

/** The `#fields` that one class gave an object. For a partial copy, `type` is a store, and the value is its entry. */
export interface PackedLayer {
  readonly type: Slot;
  readonly values: readonly Slot[];
}

export interface DataNode {
  readonly kind: "data";
  readonly base: ObjectBase;
  readonly prototype: Slot;
  readonly properties: readonly PackedProperty[];
  readonly integrity?: Integrity;
  readonly origin?: ValueOrigin;
  readonly layers?: readonly PackedLayer[];
}

/** The functions that reach these `#members` of a class, or without one, of the object that they are given. */
export interface PrivateReadersNode {
  readonly kind: "privateReaders";
  readonly names: readonly string[];
  readonly type: Slot;
}

/** The WeakMap or WeakSet that a compiler made of a `#member`. */
export interface PrivateStoreNode {
  readonly kind: "privateStore";
  readonly isSet: boolean;
  readonly origin: ValueOrigin;
  readonly statics: readonly (readonly [type: Slot, value: Slot])[];
}

export interface FunctionCode extends SourceLayout {
  readonly form: "expression" | "method";
  readonly isStrict: boolean;
}

/** Where a thread may have its own of a function or a symbol that a package does not export. */
export interface PackedTwin {
  /** An exported function. One of its scopes, counted from the outermost, has the variable. */
  readonly neighbour: Slot;
  readonly depth: number;
  readonly variable: string;
  readonly member?: string;
  /** The variables of that scope that had no value for the sender. */
  readonly unset: readonly string[];
  readonly text: string;
}

/** A property that an imported object may have gained since its module ran. */
export type PackedLink = readonly [key: string, value: Slot];

export interface FunctionNode {
  readonly kind: "function";
  readonly twin?: PackedTwin;
  readonly code: FunctionCode;
  readonly name: unknown;
  readonly variableNames: readonly string[];
  readonly variables: readonly Slot[];
  readonly globals: readonly (readonly [name: string, value: Slot])[];
  readonly properties: readonly PackedProperty[];
  /** The function that it inherits statics from. */
  readonly parent?: Slot;
  readonly class?: {
    readonly origin: ValueOrigin;
    readonly keys: readonly Slot[];
    readonly privateStatics: readonly Slot[];
    /** Absent if `prototype` was replaced by another object, which is then among the properties. */
    readonly prototype?: { readonly parent: Slot; readonly properties: readonly PackedProperty[] };
  };
}

export type FileTool = "require" | "import";

/** How a worker makes a value of its own. */
export interface PackedRecipe {
  readonly id: string;
  readonly kind: "declaration" | "import" | "perWorker";
  readonly title: string;
  /** The packed inputs. */
  readonly bytes: Uint8Array;
  readonly hash: string;
  /** Changes with the inputs, including those of the recipes that it needs. */
  readonly version: string;
  readonly needs: readonly string[];
}

/** What a thread must have before it unpacks a graph. */
export type Prerequisite = ModuleName | PackedRecipe;

export const isRecipe = (prerequisite: Prerequisite): prerequisite is PackedRecipe => "bytes" in prerequisite;

/** The value at `path` in what a recipe makes. */
export interface ProductNode {
  readonly kind: "product";
  readonly id: string;
  readonly path: readonly string[];
  /** It is made only because the driver no longer has it, and may well be plain data. */
  readonly isStandIn: boolean;
}

export type GraphNode =
  | DataNode
  | ProductNode
  | FunctionNode
  | PrivateStoreNode
  | PrivateReadersNode
  /** A partial copy of an object that turned out to travel whole. */
  | { readonly kind: "same"; readonly as: Slot }
  /** What a structured clone copies exactly. */
  | { readonly kind: "plain"; readonly value: object }
  | { readonly kind: "export"; readonly place: ModuleExport; readonly links?: readonly PackedLink[] }
  | { readonly kind: "member"; readonly owner: Slot; readonly key: Slot }
  | {
      readonly kind: "bound";
      readonly target: Slot;
      readonly args: readonly Slot[];
      readonly properties: readonly PackedProperty[];
    }
  | { readonly kind: "handle"; readonly handle: Handle }
  | { readonly kind: "fileTool"; readonly tool: FileTool; readonly file: string }
  | { readonly kind: "registeredSymbol"; readonly key: string }
  | {
      readonly kind: "symbol";
      readonly description: string | undefined;
      readonly origin: ValueOrigin;
      readonly twin?: PackedTwin;
    };

export interface PackedGraph {
  readonly roots: readonly Slot[];
  readonly nodes: readonly GraphNode[];
}

export function encode(prerequisites: readonly Prerequisite[], graph: PackedGraph): Uint8Array {
  const serializer = new Serializer();
  serializer.writeRawBytes(Uint8Array.of(FORMAT_VERSION));
  serializer.writeHeader();
  serializer.writeValue(prerequisites);
  serializer.writeValue(graph);
  // The serializer's own buffer cannot be transferred to another thread.
  return new Uint8Array(serializer.releaseBuffer());
}

function open(bytes: Uint8Array): Deserializer {
  if (bytes[0] !== FORMAT_VERSION) {
    throw new ClosureError(
      `Packed values have format ${bytes[0]}, but this Millrace reads format ${FORMAT_VERSION}. ` +
        `Use the version of Millrace that wrote them.`,
    );
  }
  const deserializer = new Deserializer(bytes.subarray(1));
  deserializer.readHeader();
  return deserializer;
}

export function decodePrerequisites(bytes: Uint8Array): Prerequisite[] {
  return open(bytes).readValue() as Prerequisite[];
}

export function decode(bytes: Uint8Array): [Prerequisite[], PackedGraph] {
  const deserializer = open(bytes);
  return [deserializer.readValue() as Prerequisite[], deserializer.readValue() as PackedGraph];
}
