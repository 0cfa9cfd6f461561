// A schema as a graph of types. Names are only ever data here, so any text is safe in them.
import { show } from "../../support/show.js";
import { Corrupt } from "./errors.js";
import { tooDeep } from "./input.js";
import { type LogicalType, logicalTypeOf } from "./logical.js";

const PRIMITIVES = ["null", "boolean", "int", "long", "float", "double", "bytes", "string"] as const;
type Primitive = (typeof PRIMITIVES)[number];

interface Named {
  /** Without its namespace, which plays no part in matching two schemas. */
  readonly name: string;
  readonly aliases: readonly string[];
}

export interface Field extends Named {
  readonly type: AvroType;
  /** As the schema's JSON has it, or `undefined` for none. */
  readonly default: unknown;
}

export interface RecordType extends Named {
  readonly kind: "record";
  readonly fields: Field[];
  takesNoBytes: boolean;
}

export interface EnumType extends Named {
  readonly kind: "enum";
  readonly symbols: readonly string[];
  readonly default: string | undefined;
}

export interface CollectionType {
  readonly kind: "array" | "map";
  readonly items: AvroType;
  /** The only keys that a reader wants of a map. */
  readonly keys?: readonly string[];
}

interface Annotated {
  readonly logical?: LogicalType | undefined;
  /** The definition of a primitive, a fixed or an array, where logical types count. SQL makes more of them. */
  readonly definition?: Definition | undefined;
}

export type AvroType = Annotated &
  (
    | { readonly kind: Primitive }
    | CollectionType
    | { readonly kind: "union"; readonly branches: readonly AvroType[] }
    | (Named & { readonly kind: "fixed"; readonly size: number })
    | EnumType
    | RecordType
  );

export type Definition = Readonly<Record<string, unknown>>;

/** Whether a value of this type is written as nothing at all, so that the size of the data is no bound on their count. */
export function takesNoBytes(type: AvroType): boolean {
  if (type.kind === "record") return type.takesNoBytes;
  return type.kind === "null" || (type.kind === "fixed" && type.size === 0);
}

/** A type in a word or two, for a message. */
export function describe(type: AvroType): string {
  if (type.kind === "union") return type.branches.map(describe).join(" or ");
  return type.logical?.name ?? ("name" in type ? `${type.kind} ${show(type.name)}` : type.kind);
}

export function parseSchema(text: string, maxDepth: number, hasLogicalTypes = true): AvroType {
  const defined = new Map<string, AvroType>();
  const annotate = (definition: Definition): Annotated =>
    hasLogicalTypes ? { logical: logicalTypeOf(definition), definition } : {};

  function parse(schema: unknown, namespace: string, depth: number): AvroType {
    if (typeof schema === "string") return lookUp(schema, namespace);
    if (Array.isArray(schema)) {
      if (schema.some(Array.isArray)) throw invalid("a union holds a union");
      return { kind: "union", branches: schema.map((branch) => parse(branch, namespace, depth)) };
    }
    const definition = definitionOf(schema);
    const kind = textOf(definition.type, "type");
    if (isPrimitive(kind)) return { kind, ...annotate(definition) };
    if (kind === "enum" || kind === "fixed") return define(definition, namespace, leafOf(kind, definition));
    if (!["array", "map", "record", "error"].includes(kind)) return lookUp(kind, namespace);
    if (depth >= maxDepth) throw tooDeep(maxDepth);
    if (kind === "array")
      return { kind, items: parse(definition.items, namespace, depth + 1), ...annotate(definition) };
    if (kind === "map") return { kind, items: parse(definition.values, namespace, depth + 1) };
    return parseRecord(definition, namespace, depth + 1);
  }

  function leafOf(kind: "enum" | "fixed", definition: Definition): AvroType {
    if (kind === "enum") {
      const symbols = listOf(definition.symbols, "symbols").map((symbol) => textOf(symbol, "symbol"));
      return { kind, ...namesOf(definition), symbols, default: symbols.find((name) => name === definition.default) };
    }
    const { size } = definition;
    if (typeof size !== "number" || !Number.isSafeInteger(size) || size < 0) throw invalid(`a size is ${show(size)}`);
    return { kind, ...namesOf(definition), size, ...annotate(definition) };
  }

  function parseRecord(definition: Definition, outerNamespace: string, depth: number): RecordType {
    const record: RecordType = { kind: "record", ...namesOf(definition), fields: [], takesNoBytes: false };
    define(definition, outerNamespace, record);
    const fullName = fullNameOf(definition, outerNamespace);
    const namespace = fullName.slice(0, Math.max(0, fullName.lastIndexOf(".")));
    const names = new Set<string>();
    for (const field of listOf(definition.fields, "fields").map(definitionOf)) {
      const name = textOf(field.name, "name");
      if (names.has(name)) throw invalid(`two fields are named ${show(name)}`);
      names.add(name);
      const type = parse(field.type, namespace, depth);
      record.fields.push({ name, aliases: aliasesOf(field), type, default: field.default });
    }
    record.takesNoBytes = record.fields.every(({ type }) => takesNoBytes(type));
    return record;
  }

  function define(definition: Definition, namespace: string, type: AvroType): AvroType {
    defined.set(fullNameOf(definition, namespace), type);
    return type;
  }

  function lookUp(name: string, namespace: string): AvroType {
    if (isPrimitive(name)) return { kind: name };
    const type = defined.get(qualify(name, namespace)) ?? defined.get(name);
    if (!type) throw invalid(`the type ${show(name)} is not defined`);
    return type;
  }

  return parse(jsonOf(text), "", 0);
}

const invalid = (problem: string): Corrupt => new Corrupt(`the schema is not valid: ${problem}`);
const isPrimitive = (name: string): name is Primitive => PRIMITIVES.includes(name as Primitive);
const unqualify = (name: string): string => name.slice(name.lastIndexOf(".") + 1);

function qualify(name: string, namespace: string): string {
  return name.includes(".") || namespace === "" ? name.replace(/^\./, "") : `${namespace}.${name}`;
}

function fullNameOf({ name, namespace }: Definition, outerNamespace: string): string {
  return qualify(textOf(name, "name"), typeof namespace === "string" ? namespace : outerNamespace);
}

function namesOf(definition: Definition): Named {
  return { name: unqualify(textOf(definition.name, "name")), aliases: aliasesOf(definition).map(unqualify) };
}

function aliasesOf({ aliases }: Definition): string[] {
  return listOf(aliases ?? [], "aliases").map((alias) => textOf(alias, "alias"));
}

function jsonOf(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw invalid("it is not JSON");
  }
}

function definitionOf(value: unknown): Definition {
  if (typeof value === "object" && value !== null) return value as Definition;
  throw invalid(`${show(value)} stands where a definition belongs`);
}

function textOf(value: unknown, what: string): string {
  if (typeof value === "string") return value;
  throw invalid(`a ${what} is ${show(value)}`);
}

function listOf(value: unknown, what: string): unknown[] {
  if (Array.isArray(value)) return value;
  throw invalid(`the ${what} are ${show(value)}`);
}
