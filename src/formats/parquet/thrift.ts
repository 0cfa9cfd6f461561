// The part of Thrift's compact protocol that Parquet's page headers and footers use.

const Type = { true: 1, false: 2, byte: 3, i16: 4, i32: 5, i64: 6, double: 7, binary: 8, list: 9, struct: 12 } as const;
/** A list of this many items or more has its length after its header. */
const LONG_LIST = 15;

/** A value that is already encoded. */
export interface ThriftValue {
  readonly type: number;
  readonly bytes: readonly number[];
}

/** Seven bits to a byte, the lowest first. Arithmetic and not shifts, since an offset may pass 32 bits. */
export function varint(value: number): number[] {
  const bytes: number[] = [];
  for (; value >= 0x80; value = Math.floor(value / 0x80)) bytes.push(0x80 + (value % 0x80));
  bytes.push(value);
  return bytes;
}

/** Neither takes a negative number. */
export const i32 = (value: number): ThriftValue => ({ type: Type.i32, bytes: varint(2 * value) });
export const i64 = (value: number): ThriftValue => ({ type: Type.i64, bytes: varint(2 * value) });

export function text(value: string): ThriftValue {
  const bytes = Buffer.from(value);
  return { type: Type.binary, bytes: [...varint(bytes.length), ...bytes] };
}

/** There is at least one item. */
export function list(items: readonly ThriftValue[]): ThriftValue {
  const bytes = [(Math.min(items.length, LONG_LIST) << 4) | items[0].type];
  if (items.length >= LONG_LIST) bytes.push(...varint(items.length));
  for (const item of items) for (const byte of item.bytes) bytes.push(byte);
  return { type: Type.list, bytes };
}

/** The fields by their ids, which are below 16. */
export function struct(fields: Readonly<Record<number, ThriftValue>>): ThriftValue {
  const bytes: number[] = [];
  let lastId = 0;
  for (const [id, field] of Object.entries(fields)) {
    bytes.push(((Number(id) - lastId) << 4) | field.type);
    for (const byte of field.bytes) bytes.push(byte);
    lastId = Number(id);
  }
  bytes.push(0);
  return { type: Type.struct, bytes };
}

/** The integers, lists and structs of a struct, by their ids. */
export type ThriftStruct = readonly unknown[];

export class ThriftReader {
  constructor(
    private readonly bytes: Uint8Array,
    public offset = 0,
  ) {}

  /** Structs that are nested over `depth` deep are skipped. It stops early, after the field `lastId`. */
  struct(depth: number, lastId?: number): ThriftStruct {
    const fields: unknown[] = [];
    for (let id = 0, header; id !== lastId && (header = this.bytes[this.offset++]) !== 0;) {
      id = header >> 4 ? id + (header >> 4) : this.integer();
      const type = header & 0x0f;
      // A boolean field has its value in its type.
      const value = type === Type.true || type === Type.false ? undefined : this.value(type, depth - 1);
      if (depth > 0) fields[id] = value;
    }
    return fields;
  }

  varint(): number {
    let value = 0;
    for (let factor = 1; ; factor *= 0x80) {
      const byte = this.bytes[this.offset++];
      value += (byte & 0x7f) * factor;
      if (!(byte & 0x80)) return value;
    }
  }

  private integer(): number {
    const zigzag = this.varint();
    return zigzag % 2 ? -(zigzag + 1) / 2 : zigzag / 2;
  }

  private value(type: number, depth: number): unknown {
    switch (type) {
      case Type.i16:
      case Type.i32:
      case Type.i64:
        return this.integer();
      case Type.true:
      case Type.false:
      case Type.byte:
        return this.skip(1);
      case Type.double:
        return this.skip(8);
      case Type.binary:
        return this.skip(this.varint());
      case Type.list:
        return this.list(depth);
      case Type.struct:
        return this.struct(depth);
      default:
        throw new Error(`Parquet has no value of the Thrift type ${type}, as at byte ${this.offset}.`);
    }
  }

  private list(depth: number): unknown[] {
    const header = this.bytes[this.offset++];
    const items: unknown[] = [];
    const length = header >> 4 === LONG_LIST ? this.varint() : header >> 4;
    if (length > this.bytes.length - this.offset) throw new Error(`A Thrift list at byte ${this.offset} is cut short.`);
    while (items.length < length) items.push(this.value(header & 0x0f, depth));
    return items;
  }

  private skip(byteLength: number): undefined {
    this.offset += byteLength;
  }
}
