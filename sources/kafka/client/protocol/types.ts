// The data types of Kafka's protocol. A message is declared once, and is read or written at any of its versions.
import type { Reader, Writer } from "@platformatic/kafka";

export interface Encoding {
  readonly version: number;
  /** Flexible versions have compact lengths, and tagged fields at the end of each struct. */
  readonly isFlexible: boolean;
}

export interface Type<Value> {
  read(reader: Reader, encoding: Encoding): Value;
  write(writer: Writer, value: Value, encoding: Encoding): void;
}

export type ValueOf<Of> = Of extends Type<infer Value> ? Value : never;

const type = <Value>(read: Type<Value>["read"], write: Type<Value>["write"]): Type<Value> => ({ read, write });

export const boolean = type(
  (reader) => reader.readBoolean(),
  (writer, value) => writer.appendBoolean(value),
);
export const int8 = type(
  (reader) => reader.readInt8(),
  (writer, value) => writer.appendInt8(value),
);
export const int16 = type(
  (reader) => reader.readInt16(),
  (writer, value) => writer.appendInt16(value),
);
export const int32 = type(
  (reader) => reader.readInt32(),
  (writer, value) => writer.appendInt32(value),
);
/** Read as a number, for offsets and timestamps, which stay far below 2^53. */
export const int64 = type(
  (reader) => Number(reader.readInt64()),
  (writer, value) => writer.appendInt64(BigInt(value)),
);
export const bigint64 = type(
  (reader) => reader.readInt64(),
  (writer, value) => writer.appendInt64(value),
);
export const uuid = type(
  (reader) => reader.readUUID(),
  (writer, value) => writer.appendUUID(value),
);
export const nullableString = type(
  (reader, { isFlexible }) => reader.readNullableString(isFlexible),
  (writer, value, { isFlexible }) => writer.appendString(value, isFlexible),
);
export const string = type<string>(
  (reader, encoding) => nullableString.read(reader, encoding) ?? "",
  nullableString.write,
);
export const bytes = type(
  (reader, { isFlexible }) => reader.readBytes(isFlexible),
  (writer, value, { isFlexible }) => writer.appendBytes(value, isFlexible),
);

/** A null array is read as an empty one. */
export function array<Item>(item: Type<Item>): Type<readonly Item[]> {
  return type<readonly Item[]>(
    (reader, encoding) => reader.readArray(() => item.read(reader, encoding), encoding.isFlexible, false),
    (writer, items, encoding) =>
      writer.appendArray([...items], (_, each) => item.write(writer, each, encoding), encoding.isFlexible, false),
  );
}

/** The library's `readTaggedFields` mistakes the number of fields for a number of bytes. */
function skipTaggedFields(reader: Reader): void {
  for (let left = reader.readUnsignedVarInt(); left > 0; left--) {
    reader.readUnsignedVarInt(); // the tag
    reader.skip(reader.readUnsignedVarInt());
  }
}

export function struct<Fields extends object>(fields: { [Name in keyof Fields]: Type<Fields[Name]> }): Type<Fields> {
  const names = Object.keys(fields) as (keyof Fields)[];
  return type(
    (reader, encoding) => {
      const value = {} as Fields;
      for (const name of names) value[name] = fields[name].read(reader, encoding);
      if (encoding.isFlexible) skipTaggedFields(reader);
      return value;
    },
    (writer, value, encoding) => {
      for (const name of names) fields[name].write(writer, value[name], encoding);
      if (encoding.isFlexible) writer.appendUnsignedVarInt(0);
    },
  );
}

export const structs = <Fields extends object>(fields: {
  [Name in keyof Fields]: Type<Fields[Name]>;
}): Type<readonly Fields[]> => array(struct<Fields>(fields));

/** A field that exists only from version `first` to `last`. Other versions omit it, and read it as `undefined`. */
export function between<Value>(first: number, last: number, field: Type<Value>): Type<Value | undefined> {
  const isIn = ({ version }: Encoding): boolean => version >= first && version <= last;
  return type(
    (reader, encoding) => (isIn(encoding) ? field.read(reader, encoding) : undefined),
    (writer, value, encoding) => isIn(encoding) && field.write(writer, value!, encoding),
  );
}

export const since = <Value>(first: number, field: Type<Value>): Type<Value | undefined> =>
  between(first, Infinity, field);

/** The fields that a caller must supply: all except the `fixed` ones. */
export type RequestFields<Value> = Value extends Buffer | string | number | bigint | boolean | null | undefined
  ? Value
  : Value extends readonly (infer Item)[]
    ? readonly RequestFields<Item>[]
    : { readonly [Name in keyof Value as Value[Name] extends Fixed ? never : Name]: RequestFields<Value[Name]> };

export interface Fixed {
  readonly isFixed: true;
}

/** A field that has the same value in every request that Millrace sends. */
export function fixed<Value>(field: Type<Value>, value: Value): Type<Fixed> {
  return type<Fixed>(
    (reader, encoding) => (field.read(reader, encoding), { isFixed: true }),
    (writer, _, encoding) => field.write(writer, value, encoding),
  );
}

export interface Api<Request, Response> {
  readonly name: string;
  readonly key: number;
  /** The oldest and newest API versions that this declaration covers. */
  readonly versions: readonly [number, number];
  readonly firstFlexible: number;
  readonly request: Type<Request>;
  readonly response: Type<Response>;
}

export const api = <Request, Response>(declared: Api<Request, Response>): Api<Request, Response> => declared;
