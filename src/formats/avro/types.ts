// A parsed schema as the rest of Millrace sees it: avsc's types, with the names and attributes that avsc was not given.
import { show } from "../../support/show.js";
import type { AvscRecord, AvscType } from "./avsc.js";
import type { LogicalType } from "./logical.js";

export const PRIMITIVES = ["null", "boolean", "int", "long", "float", "double", "bytes", "string"] as const;
export type AvroPrimitive = (typeof PRIMITIVES)[number];

/** One object of a schema's JSON. */
export type Definition = Readonly<Record<string, unknown>>;

interface Compiled {
  /** The avsc type that encodes, decodes and skips the stored values. A projection does not change it. */
  readonly avsc: AvscType;
  readonly logical?: LogicalType | undefined;
  /** Absent when logical types are turned off. SQL reads more of its attributes. */
  readonly definition?: Definition | undefined;
}

export interface NamedType {
  /** Without its namespace. */
  readonly name: string;
  readonly fullName: string;
  /** Full names. */
  readonly aliases: readonly string[];
}

export interface AvroField {
  readonly name: string;
  readonly aliases: readonly string[];
  readonly type: AvroType;
  /** As the schema's JSON has it, or `undefined` for none. */
  readonly default: unknown;
}

export interface RecordType extends Compiled, NamedType {
  readonly kind: "record";
  readonly avsc: AvscRecord;
  readonly fields: AvroField[];
}

export interface EnumType extends Compiled, NamedType {
  readonly kind: "enum";
  readonly avsc: AvscType & { readonly symbols: readonly string[] };
  readonly symbols: readonly string[];
  readonly default: string | undefined;
}

export interface CollectionType extends Compiled {
  readonly kind: "array" | "map";
  readonly items: AvroType;
  /** The only keys that a reader wants of a map. */
  readonly keys?: readonly string[];
}

export interface UnionType extends Compiled {
  readonly kind: "union";
  readonly branches: readonly AvroType[];
}

export type AvroType =
  | (Compiled & { readonly kind: AvroPrimitive })
  | (Compiled & NamedType & { readonly kind: "fixed"; readonly size: number })
  | CollectionType
  | UnionType
  | EnumType
  | RecordType;

/** A type in a word or two, for a message. */
export function describe(type: AvroType): string {
  if (type.kind === "union") return type.branches.map(describe).join(" or ");
  return type.logical?.name ?? ("name" in type ? `${type.kind} ${show(type.fullName)}` : type.kind);
}
