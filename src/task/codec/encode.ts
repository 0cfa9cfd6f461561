import { hasReceiver, pack } from "../../closure/index.js";
import { anyItemUse, fieldsRead, fieldUse, itemUse, UNKNOWN, type Use } from "../../plan/use.js";
import type { ValueType } from "../../support/value-types/index.js";
import { ByteWriter } from "./bytes.js";
import { packClass, type PackedClass } from "./classes.js";
import type { Pairs } from "./decode.js";
import { anyHasUnnamedState, hasAddedProperties } from "./hidden-properties.js";
import { layoutOf, Tag, type Layout } from "./layout.js";
import { privateNamesOf, privateValuesOf } from "./private-instances.js";

type Column = readonly unknown[];
type Fields = Record<string, unknown>;

const MAX_TUPLE_WIDTH = 16;
const MAX_COLUMN_DEPTH = 256;
/** Most records are shallower than this, and so pay nothing for the search for cycles. */
const CYCLE_SEARCH_DEPTH = 3;
/** Only the first value of such a column is searched for properties, since the search is slow. */
const BUILT_IN_KINDS = new Set<Layout["kind"]>(["array", "date", "map", "set"]);
const CYCLE = Symbol("cycle");

const out = new ByteWriter();

/**
 * Encodes records as one frame: its length, its record count, then columns. Pairs become a column of keys and one of
 * values, objects a column for each field, and so on down to numbers and strings, which are copied in bulk.
 * Classes are named by their index in `classes`, to which new ones are added. The fields of plain objects that `use`
 * does not read are left out.
 */
export function encodeFrame(records: Column, classes: PackedClass[], use: Use = UNKNOWN): Uint8Array {
  return frameOf(
    records.length,
    () => new ColumnEncoder(classes).column(records, use),
    () => records,
  );
}

/** The frame that `encodeFrame` makes of the same pairs. */
export function encodePairs({ keys, values }: Pairs, classes: PackedClass[], use: Use = UNKNOWN): Uint8Array {
  return frameOf(
    keys.length,
    () => new ColumnEncoder(classes).tuples(2, (position) => (position === 0 ? keys : values), use),
    () => keys.map((key, index) => [key, values[index]]),
  );
}

function frameOf(count: number, writeColumns: () => void, records: () => Column): Uint8Array {
  const start = (): void => {
    out.length = 0;
    out.word(0);
    out.word(count);
  };
  try {
    start();
    writeColumns();
  } catch (error) {
    if (error !== CYCLE) throw error;
    start();
    writePacked(records());
  }
  out.align();
  out.patchWord(0, out.length);
  return out.take();
}

class ColumnEncoder {
  /** The columns of containers that the current column is inside. */
  private readonly outer: { values: Column; members?: Set<unknown> }[] = [];

  constructor(private readonly classes: PackedClass[]) {}

  column(values: Column, use: Use = UNKNOWN): void {
    const layout = layoutOf(values[0]);
    if (!allHave(layout, values)) return this.mixed(values, use);
    if (BUILT_IN_KINDS.has(layout.kind) && hasAddedProperties(values[0] as object)) return writePacked(values);
    switch (layout.kind) {
      case "undefined":
      case "null":
        return out.word(Tag[layout.kind]);
      case "number":
        return writeNumbers(values as number[]);
      case "string":
        return writeStrings(values as string[]);
      case "boolean":
      case "date":
        out.word(Tag[layout.kind]);
        return writeNumbers(values.map(Number));
      case "bigint":
        out.word(Tag.bigint);
        return writeStrings(values.map(String));
      case "binary":
        return writeBinary(values as ArrayBufferView[], layout.typeIndex);
      case "value":
        return this.values(values as object[], layout.type);
      case "other":
        // An arrow's `this` may be the record that holds it.
        if (this.outer.length > 0 && values.some(hasReceiver)) throw CYCLE;
        return writePacked(values);
      default:
        return this.containers(values, layout, use);
    }
  }

  tuples(width: number, columnAt: (position: number) => Column, use: Use): void {
    out.word(Tag.tuple);
    out.word(width);
    for (let position = 0; position < width; position++) this.column(columnAt(position), itemUse(use, position, width));
  }

  /** Each value names its class, since the clones of Decimal share one prototype. */
  private values(values: readonly object[], type: ValueType): void {
    let [last, index]: [unknown, number] = [undefined, 0];
    const classIndexes = values.map(({ constructor }) =>
      constructor === last ? index : (index = this.indexOfClass((last = constructor))),
    );
    out.word(Tag.value);
    writeNumbers(classIndexes);
    this.column(values.map((value) => type.stateOf(value)));
  }

  private indexOfClass(type: { readonly name: string }): number {
    const packed = packClass(type);
    const index = this.classes.indexOf(packed);
    return index >= 0 ? index : this.classes.push(packed) - 1;
  }

  private mixed(values: Column, use: Use): void {
    const groups = new Map<Layout, { index: number; values: unknown[] }>();
    const groupOfValue: number[] = [];
    for (const value of values) {
      const layout = layoutOf(value);
      let group = groups.get(layout);
      if (!group) groups.set(layout, (group = { index: groups.size, values: [] }));
      group.values.push(value);
      groupOfValue.push(group.index);
    }
    out.word(Tag.mixed);
    writeNumbers(groupOfValue);
    out.word(groups.size);
    for (const group of groups.values()) {
      out.word(group.values.length);
      this.column(group.values, use);
    }
  }

  private containers(values: Column, layout: Layout, use: Use): void {
    if (this.outer.length >= CYCLE_SEARCH_DEPTH) this.checkNoCycles(values);
    if (this.outer.length >= MAX_COLUMN_DEPTH) return writePacked(values);
    this.outer.push({ values });
    if (layout.kind === "array") this.arrays(values as Column[], use);
    else if (layout.kind === "set") this.lists(Tag.set, values as Set<unknown>[]);
    else if (layout.kind === "map") this.lists(Tag.map, values as Map<unknown, unknown>[]);
    else this.objects(values as Fields[], layout, layout.kind === "object" ? use : UNKNOWN);
    this.outer.pop();
  }

  private checkNoCycles(values: Column): void {
    for (const level of this.outer) {
      const members = (level.members ??= new Set(level.values));
      if (values.some((value) => members.has(value))) throw CYCLE;
    }
  }

  private arrays(arrays: readonly Column[], use: Use): void {
    const width = arrays[0].length;
    if (width > MAX_TUPLE_WIDTH || arrays.some((array) => array.length !== width)) {
      return this.lists(Tag.list, arrays, anyItemUse(use));
    }
    this.tuples(width, (position) => arrays.map((array) => array[position]), use);
  }

  private lists(tag: number, lists: readonly Iterable<unknown>[], itemsUse: Use = UNKNOWN): void {
    const items: unknown[] = [];
    const lengths = lists.map((list) => {
      const before = items.length;
      for (const item of list) items.push(item);
      return items.length - before;
    });
    out.word(tag);
    writeNumbers(lengths);
    out.word(items.length);
    this.column(items, itemsUse);
  }

  private privateFields(instances: readonly object[], { prototype, layers }: Layout & { kind: "private" }): void {
    const index = this.indexOfClass(prototype.constructor);
    const names = privateNamesOf(layers);
    out.word(Tag.private);
    out.word(index);
    out.word(names.length);
    writeStrings(names);
    const rows = instances.map((instance) => privateValuesOf(instance, layers));
    for (const at of names.keys()) this.column(rows.map((row) => row[at]));
  }

  private objects(objects: readonly Fields[], layout: Layout, use: Use): void {
    const all = Object.keys(objects[0]);
    const read = fieldsRead(use);
    const isUniform = objects.every((object) => hasExactly(object, all));
    const entries = isUniform ? undefined : entriesOf(objects, read);
    if ((!isUniform && !entries) || anyHasUnnamedState(objects)) return writePacked(objects);
    if (layout.kind === "instance") {
      const index = this.indexOfClass(layout.prototype.constructor);
      out.word(Tag.instance);
      out.word(index);
    }
    if (layout.kind === "private") this.privateFields(objects, layout);
    if (entries) {
      out.word(Tag.dictionary);
      writeNumbers(entries.counts);
      out.word(entries.keys.length);
      return this.tuples(2, (position) => (position === 0 ? entries.keys : entries.values), UNKNOWN);
    }
    const names = read ? all.filter((name) => read.includes(name)) : all;
    out.word(Tag.struct);
    out.word(names.length);
    writeStrings(names);
    for (const name of names)
      this.column(
        objects.map((object) => object[name]),
        fieldUse(use, name),
      );
  }
}

/** Strings and numbers, which most columns hold, have loops of their own that make no call. */
function allHave(layout: Layout, values: Column): boolean {
  let index = 1;
  if (layout.kind === "string") while (index < values.length && typeof values[index] === "string") index++;
  else if (layout.kind === "number") while (index < values.length && typeof values[index] === "number") index++;
  else while (index < values.length && layoutOf(values[index]) === layout) index++;
  return index >= values.length;
}

/** The fields of all the objects in a row, or `undefined` if one has a property that is not enumerable. */
function entriesOf(
  objects: readonly Fields[],
  read: readonly string[] | undefined,
): (Pairs & { counts: number[] }) | undefined {
  const [keys, values, counts]: [string[], unknown[], number[]] = [[], [], []];
  for (const object of objects) {
    const names = Object.keys(object);
    if (names.length !== Object.getOwnPropertyNames(object).length) return undefined;
    const before = keys.length;
    for (const name of names) {
      if (read && !read.includes(name)) continue;
      keys.push(name);
      values.push(object[name]);
    }
    counts.push(keys.length - before);
  }
  return { keys, values, counts };
}

/** It also counts the properties that are not enumerable, which takes no longer. */
function hasExactly(object: Fields, names: readonly string[]): boolean {
  const own = Object.getOwnPropertyNames(object);
  if (own.length !== names.length) return false;
  for (let index = 0; index < own.length; index++) if (own[index] !== names[index]) return false;
  return true;
}

function writeNumbers(values: readonly number[]): void {
  let bitsUsed = 0;
  let areWhole = true;
  for (let index = 0; areWhole && index < values.length; index++) {
    const value = values[index];
    areWhole = (value | 0) === value && (value !== 0 || 1 / value > 0);
    bitsUsed |= value;
  }
  if (!areWhole) {
    out.word(Tag.float64);
    out.view(Float64Array, values.length).set(values);
  } else if (bitsUsed >>> 8 === 0) {
    out.word(Tag.byte);
    out.view(Uint8Array, values.length).set(values);
  } else {
    out.word(Tag.int32);
    out.view(Int32Array, values.length).set(values);
  }
}

function writeStrings(values: readonly string[]): void {
  out.word(Tag.string);
  writeNumbers(values.map((value) => value.length));
  out.text(values.join(""));
}

function writeBinary(views: readonly ArrayBufferView[], typeIndex: number): void {
  out.word(Tag.binary);
  out.word(typeIndex);
  writeNumbers(views.map((view) => view.byteLength));
  for (const view of views) out.bytes(new Uint8Array(view.buffer, view.byteOffset, view.byteLength));
}

function writePacked(values: Column): void {
  const { bytes } = pack(values.map((value) => ({ value, label: "A record" })));
  out.word(Tag.packed);
  out.word(bytes.length);
  out.bytes(bytes);
}
