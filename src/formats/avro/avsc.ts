// The parts of avsc that we call or override. Its own declarations leave out the private ones, whose names begin with
// `_`, and its `Tap`. Any release may change those, so package.json pins the version.
import { createRequire } from "node:module";

/** avsc's cursor over a buffer. A read past the end gives a dummy value, and makes `isValid` false. */
export declare class Tap {
  constructor(buffer: Buffer);
  readonly buf: Buffer;
  pos: number;
  isValid(): boolean;
  /** Called for a negative length. */
  _invalidate(): void;
  readBoolean(): boolean;
  readInt(): number;
  readLong(): number;
  readString(): string;
  readFixed(size: number): Buffer;
  skipInt(): void;
  skipLong(): void;
  skipString(): void;
  writeLong(value: number): void;
  writeString(value: string): void;
  /** These two convert between a varint and the 8 bytes of a little-endian integer. */
  unpackLongBytes(): Buffer;
  packLongBytes(bytes: Buffer): void;
}

/** Decodes one value. Each avsc type is one, and so is each resolver. */
export interface Decoder {
  _read(tap: Tap): unknown;
}

export interface ParseOptions {
  /** Leaves avsc's methods off the prototype of each record. */
  readonly omitRecordMethods?: boolean;
  /** The named types that have been defined so far. */
  readonly registry: Record<string, AvscType>;
  /** Called for each part of a schema, to make its type. */
  typeHook?(schema: unknown, options: this): AvscType;
}

export declare class AvscType implements Decoder {
  static forSchema(schema: unknown, options?: ParseOptions): AvscType;
  constructor(schema?: unknown, options?: ParseOptions);
  readonly name: string | undefined;
  get typeName(): string;
  /** What a union calls this type. */
  readonly branchName: string;
  createResolver(writer: AvscType): Decoder;
  /** Gives the offset after the value, or minus the number of bytes that the buffer lacks. */
  encode(value: unknown, buffer: Buffer, offset: number): number;
  toBuffer(value: unknown): Buffer;
  /** Marks a value as this branch of a union. */
  wrap(value: unknown): unknown;
  _copy(value: unknown): unknown;
  _read(tap: Tap): unknown;
  _skip(tap: Tap): void;
  _write(tap: Tap, value: unknown): void;
}

export declare class AvscRecord extends AvscType {
  readonly fields: readonly { readonly name: string; readonly type: AvscType }[];
  readonly recordConstructor: new (...values: unknown[]) => object;
  // The constructor calls these to generate the record's code.
  _getConstructorName(): string;
  _createConstructor(): unknown;
  _createChecker(): unknown;
  _createReader(): unknown;
  _createSkipper(): (tap: Tap) => void;
  _createWriter(): unknown;
}

interface Builtins {
  readonly ArrayType: new (schema: object, options: ParseOptions) => AvscType & { readonly itemsType: AvscType };
  readonly MapType: new (schema: object, options: ParseOptions) => AvscType & { readonly valuesType: AvscType };
  readonly EnumType: new (schema: object, options: ParseOptions) => AvscType & { readonly symbols: readonly string[] };
  readonly FixedType: new (schema: object, options: ParseOptions) => AvscType & { readonly size: number };
  readonly LongType: typeof AvscType;
  readonly RecordType: typeof AvscRecord;
  readonly WrappedUnionType: new (branches: AvscType[]) => AvscType & { readonly types: readonly AvscType[] };
}

// avsc's entry point would also load its RPC services and IDL parser.
const require = createRequire(import.meta.url);
const { Type, builtins } = require("avsc/lib/types") as { Type: typeof AvscType; builtins: Builtins };
const utils = require("avsc/lib/utils") as { Tap: typeof Tap };

export const avsc = { ...builtins, Type, Tap: utils.Tap };
