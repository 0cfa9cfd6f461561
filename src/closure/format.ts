// The serialized form of packed values: a version byte, then two V8-serialized values, the modules to import and the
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
  | { readonly type: "construct"; readonly class: Slot; readonly args: readonly unknown[] };

export type Integrity = "freeze" | "seal" | "preventExtensions";

export interface DataNode {
  readonly kind: "data";
  readonly base: ObjectBase;
  readonly prototype: Slot;
  readonly properties: readonly PackedProperty[];
  readonly integrity?: Integrity;
  readonly origin?: ValueOrigin;
}

export interface FunctionCode extends SourceLayout {
  readonly form: "expression" | "method";
  readonly isStrict: boolean;
}

export interface FunctionNode {
  readonly kind: "function";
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

export type GraphNode =
  | DataNode
  | FunctionNode
  /** What a structured clone copies exactly. */
  | { readonly kind: "plain"; readonly value: object }
  | { readonly kind: "export"; readonly place: ModuleExport }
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
  | { readonly kind: "symbol"; readonly description: string | undefined; readonly origin: ValueOrigin };

export interface PackedGraph {
  readonly roots: readonly Slot[];
  readonly nodes: readonly GraphNode[];
}

export function encode(modules: readonly ModuleName[], graph: PackedGraph): Uint8Array {
  const serializer = new Serializer();
  serializer.writeRawBytes(Uint8Array.of(FORMAT_VERSION));
  serializer.writeHeader();
  serializer.writeValue(modules);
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

export function decodeModules(bytes: Uint8Array): ModuleName[] {
  return open(bytes).readValue() as ModuleName[];
}

export function decodeGraph(bytes: Uint8Array): PackedGraph {
  const deserializer = open(bytes);
  deserializer.readValue();
  return deserializer.readValue() as PackedGraph;
}
