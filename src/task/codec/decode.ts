import { anyItemUse, fieldsRead, fieldUse, itemUse, UNKNOWN, UNREAD, type Use } from "../../plan/use.js";
import { indexes } from "../../support/arrays.js";
import { columnOf, objectsFromColumns, StructColumn, type FieldColumn } from "./struct-column.js";
import { ByteReader } from "./bytes.js";
import type { PackedClass } from "./classes.js";
import { BINARY_TYPES, Tag } from "./layout.js";
import { ClassReviver, type Reviver } from "./reviver.js";

type Fields = Record<string, unknown>;

/** Pairs as two columns of one length, so that no array need be made for each. */
export interface Pairs {
  readonly keys: readonly unknown[];
  readonly values: readonly unknown[];
}

export type Chunk = unknown[] | Pairs | StructColumn;

export type FrameDecoder = (frame: Uint8Array, classes: readonly PackedClass[]) => Chunk;

/** The length of the frame that starts at `offset`, which is its first word. */
export function frameLengthAt(bytes: Uint8Array, offset: number): number {
  return (bytes[offset] | (bytes[offset + 1] << 8) | (bytes[offset + 2] << 16) | (bytes[offset + 3] << 24)) >>> 0;
}

/** The records of one frame. They share nothing with the frame, or with any earlier decoding of it. */
export function decodeFrame(frame: Uint8Array, classes: readonly PackedClass[]): unknown[] {
  return decodeFrameWith(frame, new ClassReviver(classes));
}

export function decodeFrameWith(frame: Uint8Array, reviver: Reviver): unknown[] {
  const input = new ByteReader(frame);
  input.word();
  return new ColumnDecoder(input, reviver).column(input.word());
}

/**
 * Like `decodeFrame`, but pairs and other records of one shape stay in columns. A `StructColumn` is a view of the
 * frame. Plain objects may lack the fields that `use` does not read.
 */
export function decodeChunk(frame: Uint8Array, classes: readonly PackedClass[], use: Use = UNKNOWN): Chunk {
  const input = new ByteReader(frame);
  input.word();
  const count = input.word();
  return new ColumnDecoder(input, new ClassReviver(classes)).chunk(count, use);
}

export const decoderFor =
  (use: Use | undefined): FrameDecoder =>
  (frame, classes) =>
    decodeChunk(frame, classes, use);

/**
 * Like `decodeChunk`, for records that are to be kept: they are all made, and are no view of the frame. It is
 * `undefined` if any was packed like a closure, since only such a value can have accessors of its own.
 */
export function decodeInertChunk(frame: Uint8Array, classes: readonly PackedClass[]): unknown[] | Pairs | undefined {
  const input = new ByteReader(frame);
  input.word();
  const decoder = new ColumnDecoder(input, new ClassReviver(classes));
  const chunk = decoder.chunk(input.word(), UNKNOWN);
  if (decoder.hasUnpacked) return undefined;
  return chunk instanceof StructColumn ? chunk.toArray() : chunk;
}

class ColumnDecoder {
  hasUnpacked = false;

  constructor(
    private readonly input: ByteReader,
    private readonly reviver: Reviver,
  ) {}

  chunk(count: number, use: Use): Chunk {
    const tag = this.input.word();
    if (tag !== Tag.tuple && tag !== Tag.struct) return this.column(count, use, undefined, tag);
    const width = this.input.word();
    if (tag === Tag.tuple && width === 2) {
      return { keys: this.column(count, itemUse(use, 0, 2)), values: this.column(count, itemUse(use, 1, 2)) };
    }
    const structColumn = this.structColumn(count, use, tag, width);
    return structColumn.isCompiled ? structColumn : structColumn.toArray();
  }

  column(count: number, use: Use = UNKNOWN, prototype?: object, tag = this.input.word()): unknown[] {
    switch (tag) {
      case Tag.undefined:
        return new Array<unknown>(count).fill(undefined);
      case Tag.null:
        return new Array<unknown>(count).fill(null);
      case Tag.byte:
      case Tag.int32:
        return copyIntegers(this.numbers(count, tag));
      case Tag.float64:
        return copyFloats(this.input.view(Float64Array, count));
      case Tag.string:
        return this.strings(count);
      case Tag.boolean:
        return this.column(count).map(Boolean);
      case Tag.bigint:
        return this.column(count).map((digits) => BigInt(digits as string));
      case Tag.date:
        return this.column(count).map((ms) => new Date(ms as number));
      case Tag.tuple:
        return this.structColumn(count, use, tag).toArray();
      case Tag.list:
        return this.lists(count, anyItemUse(use));
      case Tag.set:
        return this.lists(count).map((items) => new Set(items));
      case Tag.map:
        return this.lists(count).map((entries) => new Map(entries as [unknown, unknown][]));
      case Tag.struct:
        return prototype ? this.instances(count, prototype) : this.structColumn(count, use, tag).toArray();
      case Tag.dictionary:
        return this.lists(count).map((entries) => dictionaryOf(entries as [string, unknown][], prototype));
      case Tag.instance:
        return this.column(count, UNKNOWN, this.reviver.prototypeOf(this.input.word()));
      case Tag.private:
        return this.privateInstances(count);
      case Tag.value:
        return this.reviver.values(Array.from(this.numbers(count)), this.column(count));
      case Tag.binary:
        return this.binary(count);
      case Tag.mixed:
        return this.mixed(count, use);
      case Tag.packed:
        this.hasUnpacked = true;
        return this.reviver.unpack(new Uint8Array(this.input.bytes(this.input.word())));
      default:
        throw new Error(`A block of records is damaged: it has a column of unknown type ${tag}.`);
    }
  }

  private numbers(count: number, tag = this.input.word()): ArrayLike<number> {
    if (tag === Tag.byte) return this.input.view(Uint8Array, count);
    return tag === Tag.int32 ? this.input.view(Int32Array, count) : this.input.view(Float64Array, count);
  }

  private strings(count: number): string[] {
    const lengths = this.numbers(count);
    const text = this.input.text();
    const strings = new Array<string>(count);
    for (let index = 0, start = 0; index < count; index++)
      strings[index] = text.slice(start, (start += lengths[index]));
    return strings;
  }

  private structColumn(count: number, use: Use, tag: number, width = this.input.word()): StructColumn {
    if (tag === Tag.tuple) {
      return new StructColumn(
        count,
        indexes(width).map((position) => this.field(count, itemUse(use, position, width))),
      );
    }
    const read = fieldsRead(use);
    const names: string[] = [];
    const parts: FieldColumn[] = [];
    for (const name of this.column(width) as string[]) {
      if (read && !read.includes(name)) {
        this.skip(count);
      } else {
        names.push(name);
        parts.push(this.field(count, fieldUse(use, name)));
      }
    }
    return new StructColumn(count, parts, names);
  }

  /** This column is about to be copied into records, so numbers can remain a view of the frame. */
  private field(count: number, use: Use, tag = this.input.word()): FieldColumn {
    if (tag === Tag.tuple || tag === Tag.struct) return this.structColumn(count, use, tag);
    const isNumbers = tag === Tag.byte || tag === Tag.int32 || tag === Tag.float64;
    return isNumbers ? this.numbers(count, tag) : this.column(count, use, undefined, tag);
  }

  /** A column does not store its length, so any but the common kinds is decoded to find its end. */
  private skip(count: number): void {
    const tag = this.input.word();
    if (tag === Tag.string) {
      this.numbers(count);
      this.input.skipText();
    } else if (tag === Tag.list) {
      this.numbers(count);
      this.skip(this.input.word());
    } else if (tag === Tag.tuple) {
      for (let left = this.input.word(); left > 0; left--) this.skip(count);
    } else {
      this.field(count, UNREAD, tag);
    }
  }

  private lists(count: number, itemsUse: Use = UNKNOWN): unknown[][] {
    const lengths = this.numbers(count);
    const items = this.column(this.input.word(), itemsUse);
    const lists = new Array<unknown[]>(count);
    for (let index = 0, start = 0; index < count; index++) lists[index] = items.slice(start, (start += lengths[index]));
    return lists;
  }

  private instances(count: number, prototype: object): Fields[] {
    const names = this.column(this.input.word()) as string[];
    const columns = names.map(() => columnOf(this.field(count, UNKNOWN)));
    return objectsFromColumns(() => Object.create(prototype) as Fields, names, columns, count);
  }

  private privateInstances(count: number): object[] {
    const classIndex = this.input.word();
    const names = this.column(this.input.word()) as string[];
    const columns = names.map(() => this.column(count));
    const tag = this.input.word();
    const publicFields = this.column(count, UNKNOWN, undefined, tag) as Fields[];
    return this.reviver.privateInstances(classIndex, {
      names,
      columns,
      publicFields,
      haveSameNames: tag === Tag.struct,
    });
  }

  private binary(count: number): ArrayBufferView[] {
    const type = BINARY_TYPES[this.input.word()];
    return Array.from(this.numbers(count), (byteLength) => {
      const bytes = this.input.bytes(byteLength);
      return type === Buffer ? Buffer.from(bytes) : new (type as Uint8ArrayConstructor)(new Uint8Array(bytes).buffer);
    });
  }

  private mixed(count: number, use: Use): unknown[] {
    const groupOfValue = this.numbers(count);
    const groups = indexes(this.input.word()).map(() => this.column(this.input.word(), use));
    const taken = groups.map(() => 0);
    const values = new Array<unknown>(count);
    for (let index = 0; index < count; index++) {
      const group = groupOfValue[index];
      values[index] = groups[group][taken[group]++];
    }
    return values;
  }
}

// Two copies of one loop, so that V8 keeps integers and floats in arrays of their own kinds.
function copyIntegers(view: ArrayLike<number>): number[] {
  const values = new Array<number>(view.length);
  for (let index = 0; index < view.length; index++) values[index] = view[index];
  return values;
}

function copyFloats(view: Float64Array): number[] {
  const values = new Array<number>(view.length);
  for (let index = 0; index < view.length; index++) values[index] = view[index];
  return values;
}

function dictionaryOf(entries: readonly [string, unknown][], prototype: object | undefined): Fields {
  const object = Object.fromEntries(entries);
  return prototype ? (Object.setPrototypeOf(object, prototype) as Fields) : object;
}
