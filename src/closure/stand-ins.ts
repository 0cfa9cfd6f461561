// Stand-ins show stored values to a reader that lacks the job's code. Making one runs no code and loads no module.
import { inspect, types } from "node:util";
import { BoundedCache } from "../support/bounded-cache.js";
import { textOfState } from "../support/value-types/state-text.js";
import { type DataNode, decode, type GraphNode, type Slot } from "./format.js";
import { syntaxOf } from "./syntax.js";

type Fields = Record<string, unknown>;

/** With the columns around it, this is well within the depth that can be written as JSON. */
const MAX_DEPTH = 200;

/** A value of which only a text can be shown. */
class Described {
  constructor(
    private readonly text: string,
    private readonly label = text,
  ) {}

  toJSON(): string {
    return this.text;
  }

  [inspect.custom](): string {
    return this.label;
  }
}

const prototypes = new BoundedCache<string, object>(1000);

/** The prototype of an empty class with this name. */
export const standInPrototype = (name: string): object =>
  prototypes.obtain(name, () => Object.defineProperty(class {}, "name", { value: name }).prototype);

export function standInValue(className: string, state: unknown): object {
  const text = textOfState(state);
  return new Described(text, `${className}(${text})`);
}

/** Defines a field, whatever its name, as `__proto__` cannot be assigned. */
const setField = (object: object, name: string, value: unknown): object =>
  Object.defineProperty(object, name, { value, enumerable: true, writable: true, configurable: true });

/** Like the Unpacker, it makes each object empty and fills it later, which allows cycles and long chains. */
class StandInUnpacker {
  private readonly values: unknown[] = [];
  private readonly fillers: (() => void)[] = [];
  private readonly privateNames = new Map<GraphNode | undefined, readonly string[]>();

  constructor(private readonly nodes: readonly GraphNode[]) {}

  unpack(roots: readonly Slot[]): unknown[] {
    const values = roots.map(this.valueOf);
    for (const fill of this.fillers) fill();
    return values;
  }

  private readonly valueOf = (slot: Slot): unknown =>
    typeof slot === "object" && slot !== null ? (this.values[slot[0]] ??= this.make(slot)) : slot;

  private nodeAt(slot: Slot): GraphNode | undefined {
    return typeof slot === "object" && slot !== null ? this.nodes[slot[0]] : undefined;
  }

  /** The name of a function or a symbol, or of the class that a prototype belongs to. */
  private nameOf(slot: Slot): string {
    const node = this.nodeAt(slot);
    if (node?.kind === "function") return typeof node.name === "string" ? node.name : "";
    if (node?.kind === "member") return this.nameOf(node.owner);
    if (node?.kind === "export") return node.place.path.findLast((name) => name !== "prototype") ?? "";
    if (node?.kind === "symbol") return `Symbol(${node.description ?? ""})`;
    if (node?.kind === "registeredSymbol") return `Symbol(${node.key})`;
    return node?.kind === "data" && node.base.type === "decimalClone" ? "Decimal" : "";
  }

  private make(slot: Slot): unknown {
    const node = this.nodeAt(slot)!;
    if (node.kind === "plain") return node.value;
    if (node.kind === "same") return this.valueOf(node.as);
    if (node.kind === "data") return this.makeData(node);
    const name = this.nameOf(slot);
    return new Described(node.kind === "function" ? `[Function ${name}]` : `[${name || node.kind}]`);
  }

  private makeData(node: DataNode): unknown {
    const { base, prototype, layers = [] } = node;
    const contents = this.makeContents(node);
    const properties = node.properties.filter(([key]) => !(key === "lastIndex" && types.isRegExp(contents)));
    if (contents && properties.length + layers.length === 0) return contents;
    const name = this.nameOf(prototype);
    const object = Object.create(name && name !== "Object" ? standInPrototype(name) : Object.prototype) as object;
    // JSON has no place for the fields of an array, a Map or the like, so its contents become one more field.
    if (contents) setField(object, "[contents]", contents);
    if (base.type === "error" && name) setField(object, "name", name);
    this.fillers.push(() => {
      for (const [key, value, attributes] of properties) {
        const shown = attributes?.accessors ? new Described("[Getter]") : this.valueOf(value);
        setField(object, typeof key === "string" ? key : `[${this.nameOf(key)}]`, shown);
      }
      for (const { type, values } of layers) {
        const names = this.privateNamesOf(this.nodeAt(type));
        values.forEach((value, at) => setPrivateField(object, names[at] ?? `#${at}`, this.valueOf(value)));
      }
    });
    return object;
  }

  private makeContents({ base }: DataNode): object | undefined {
    switch (base.type) {
      case "clone":
        return base.value;
      case "array":
        return this.filled([] as unknown[], (array) =>
          base.items.forEach((item, at) => (array[at] = this.valueOf(item))),
        );
      case "set":
        return this.filled(new Set(), (set) => base.items.forEach((item) => set.add(this.valueOf(item))));
      case "map":
        return this.filled(new Map(), (map) => {
          for (let at = 0; at < base.items.length; at += 2)
            map.set(this.valueOf(base.items[at]), this.valueOf(base.items[at + 1]));
        });
      case "view": {
        const type = (base.name === undefined ? Uint8Array : Reflect.get(globalThis, base.name)) as typeof Uint8Array;
        const View = "BYTES_PER_ELEMENT" in (type as object) ? type : Uint8Array;
        return new View(this.valueOf(base.buffer) as ArrayBuffer, base.byteOffset, base.length);
      }
      case "construct": {
        const text = base.args.map((arg) => (typeof arg === "string" ? arg : JSON.stringify(arg))).join(" ");
        return new Described(text, `${this.nameOf(base.class)}(${text})`);
      }
      case "value":
        return standInValue(this.nameOf(base.class), base.state);
      default:
        return undefined;
    }
  }

  private filled<Empty>(empty: Empty, fill: (empty: Empty) => void): Empty {
    this.fillers.push(() => fill(empty));
    return empty;
  }

  private privateNamesOf(type: GraphNode | undefined): readonly string[] {
    if (!this.privateNames.has(type))
      this.privateNames.set(type, (type?.kind === "function" && syntaxOf(type.code.text)?.class?.privateFields) || []);
    return this.privateNames.get(type)!;
  }
}

/** A class and its parent may each have a `#field` of one name. The later gets a mark. */
export function setPrivateField(object: object, name: string, value: unknown): void {
  if (Object.hasOwn(object, name)) setPrivateField(object, `${name}'`, value);
  else setField(object, name, value);
}

/** A copy that has a mark wherever an object is inside itself. */
function asTree(value: unknown, outer: Set<unknown>): unknown {
  if (typeof value !== "object" || value === null || value instanceof Described) return value;
  if (types.isAnyArrayBuffer(value)) return new Uint8Array(value);
  if (ArrayBuffer.isView(value) || types.isDate(value) || types.isRegExp(value) || types.isBoxedPrimitive(value))
    return value;
  if (outer.has(value)) return new Described("[Circular]");
  if (outer.size >= MAX_DEPTH) return new Described("[Nested too deeply]");
  const copyOf = (item: unknown): unknown => asTree(item, outer);
  outer.add(value);
  try {
    if (Array.isArray(value)) return value.map(copyOf);
    if (types.isSet(value)) return new Set([...value].map(copyOf));
    if (types.isMap(value)) return new Map([...value].map(([key, item]) => [copyOf(key), copyOf(item)]));
    const copy = Object.create(Object.getPrototypeOf(value) as object | null) as Fields;
    for (const [name, item] of Object.entries(value)) setField(copy, name, copyOf(item));
    return copy;
  } finally {
    outer.delete(value);
  }
}

/** Stand-ins for the values that `unpack` would give. */
export function unpackStandIns(bytes: Uint8Array): unknown[] {
  const [, { roots, nodes }] = decode(bytes);
  return new StandInUnpacker(nodes).unpack(roots).map((value) => asTree(value, new Set()));
}
