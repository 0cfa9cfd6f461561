// avsc parses a schema. Its hook replaces each name first, and leaves out what avsc would reject although the data can
// be read without it: defaults, aliases and sort orders.
import { errorMessage } from "../../support/errors.js";
import { show } from "../../support/show.js";
import { avsc, type AvscType, type ParseOptions } from "./avsc.js";
import { CheckedArrayType, CheckedMapType, CheckedRecordType, CheckedUnionType, ExactLongType } from "./avsc-types.js";
import { CorruptError, RejectedError, tooDeep } from "./errors.js";
import { type LogicalForm, logicalTypeOf } from "./logical.js";
import { escapeName, safeFieldName } from "./names.js";
import {
  aliasesOf,
  COMPLEX_KINDS,
  definitionOf,
  fullNameOf,
  isPrimitive,
  jsonOf,
  listOf,
  namespaceOf,
  qualify,
  sizeOf,
  textOf,
  unqualify,
} from "./schema-json.js";
import {
  type AvroType,
  type Definition,
  type NamedType,
  type AvroPrimitive,
  PRIMITIVES,
  type RecordType,
} from "./types.js";
import { UncompiledRecordType } from "./uncompiled.js";

/** avsc keeps a size in 32 bits. No block is this large, so no larger value can be in one. */
const MAX_FIXED_BYTES = 2 ** 31 - 1;
/** avsc generates code for a schema's records until they and their fields number this many. */
const MAX_COMPILED_PARTS = 2000;

/** avsc hands its options down to the hook of each nested type. */
interface Scope extends ParseOptions {
  readonly enclosingNamespace: string;
  readonly depth: number;
  /** One count for the whole schema. */
  readonly parts: { count: number };
}

export function parseSchema(text: string, maxDepth: number, logicalForm: LogicalForm = true): AvroType {
  const definitions = new Map<AvscType, Definition>();
  const names = new Map<AvscType, NamedType>();
  const unionBranches = new Map<AvscType, AvscType[]>();
  const annotated = new Map<AvscType, AvroType>();

  function typeHook(schema: unknown, scope: Scope): AvscType {
    if (Array.isArray(schema)) {
      if (schema.some(Array.isArray)) throw new Error("a union holds a union");
      const branches = schema.map((branch) => avsc.Type.forSchema(branch, scope));
      // avsc rejects an empty union, and an empty enum. A file may define one, as long as no value is of that type.
      const union = new CheckedUnionType(branches.length > 0 ? branches : [primitiveType("null")]);
      unionBranches.set(union, branches);
      return union;
    }
    if (typeof schema === "string") return BARE_PRIMITIVES.get(schema) ?? lookUp(schema, scope);
    const definition = definitionOf(schema);
    const kind = textOf(definition.type, "type");
    if (!isPrimitive(kind) && !COMPLEX_KINDS.includes(kind)) return lookUp(kind, scope);
    const type = isPrimitive(kind) ? primitiveType(kind) : complexType(kind, definition, scope, maxDepth);
    definitions.set(type, definition);
    if (type.name !== undefined) names.set(type, namesOf(definition, fullNameOf(definition, scope.enclosingNamespace)));
    return type;
  }

  /** Puts back what the hook took out. */
  function annotate(type: AvscType): AvroType {
    if (!annotated.has(type)) annotated.set(type, annotateOnce(type, definitions.get(type) ?? {}));
    return annotated.get(type)!;
  }

  function annotateOnce(type: AvscType, definition: Definition): AvroType {
    if (type instanceof CheckedUnionType) {
      return { kind: "union", avsc: type, branches: unionBranches.get(type)!.map(annotate) };
    }
    if (type instanceof CheckedRecordType) {
      const record: RecordType = { kind: "record", avsc: type, ...names.get(type)!, fields: [] };
      // Before its fields, which may refer to it.
      annotated.set(type, record);
      (definition.fields as Definition[]).forEach((field, index) => {
        const [name, aliases] = [field.name as string, aliasesOf(field)];
        record.fields.push({ name, aliases, type: annotate(type.fields[index].type), default: field.default });
      });
      return record;
    }
    if (type instanceof avsc.EnumType) {
      const symbols = definition.symbols as string[];
      const fallback = symbols.find((symbol) => symbol === definition.default);
      return { kind: "enum", avsc: type, ...names.get(type)!, symbols, default: fallback };
    }
    if (type instanceof CheckedMapType) return { kind: "map", avsc: type, items: annotate(type.valuesType) };
    const common = { avsc: type, ...(logicalForm && { logical: logicalTypeOf(definition, logicalForm), definition }) };
    if (type instanceof CheckedArrayType) return { kind: "array", ...common, items: annotate(type.itemsType) };
    if (type.typeName !== "fixed") return { kind: type.typeName as AvroPrimitive, ...common };
    return { kind: "fixed", ...common, ...names.get(type)!, size: definition.size as number };
  }

  try {
    const scope: Scope = {
      registry: {},
      omitRecordMethods: true,
      typeHook,
      enclosingNamespace: "",
      depth: 0,
      parts: { count: 0 },
    };
    return annotate(avsc.Type.forSchema(jsonOf(text), scope));
  } catch (error) {
    if (error instanceof RejectedError) throw error;
    throw new CorruptError(`the schema is not valid: ${errorMessage(error)}`, { cause: error });
  }
}

const primitiveType = (kind: AvroPrimitive): AvscType =>
  kind === "long" ? new ExactLongType() : avsc.Type.forSchema({ type: kind });
const BARE_PRIMITIVES = new Map<string, AvscType>(PRIMITIVES.map((kind) => [kind, primitiveType(kind)]));

function complexType(kind: string, definition: Definition, scope: Scope, maxDepth: number): AvscType {
  if (kind === "enum") {
    const symbols = listOf(definition.symbols, "symbols").map((symbol) => textOf(symbol, "symbol"));
    const numbered = Array.from({ length: symbols.length || 1 }, (_, index) => `S${index}`);
    return new avsc.EnumType({ name: declare(definition, scope).name, symbols: numbered }, scope);
  }
  if (kind === "fixed") {
    const size = sizeOf(definition);
    return new avsc.FixedType({ name: declare(definition, scope).name, size: Math.min(size, MAX_FIXED_BYTES) }, scope);
  }
  if (scope.depth >= maxDepth) throw tooDeep(maxDepth);
  const inner: Scope = { ...scope, depth: scope.depth + 1 };
  if (kind === "array") return new CheckedArrayType({ items: avsc.Type.forSchema(definition.items, inner) }, inner);
  if (kind === "map") return new CheckedMapType({ values: avsc.Type.forSchema(definition.values, inner) }, inner);
  const { name, namespace } = declare(definition, scope);
  const fieldScope: Scope = { ...inner, enclosingNamespace: namespace };
  const fields = safeFieldsOf(definition);
  const isCompiled = (scope.parts.count += 1 + fields.length) <= MAX_COMPILED_PARTS;
  return new (isCompiled ? CheckedRecordType : UncompiledRecordType)({ name, fields }, fieldScope);
}

function safeFieldsOf(record: Definition): object[] {
  const names = new Set<string>();
  return listOf(record.fields, "fields").map((field) => {
    const name = textOf(definitionOf(field).name, "name");
    if (names.has(name)) throw new Error(`two fields are named ${show(name)}`);
    names.add(name);
    return { name: safeFieldName(name), type: (field as Definition).type };
  });
}

/** The name that avsc gets for a named type, and the type's namespace. A second definition replaces the first. */
function declare(definition: Definition, scope: Scope): { name: string; namespace: string } {
  const fullName = fullNameOf(definition, scope.enclosingNamespace);
  delete scope.registry[escapeName(fullName)];
  return { name: escapeName(fullName), namespace: namespaceOf(fullName) };
}

function lookUp(name: string, { registry, enclosingNamespace }: Scope): AvscType {
  const type = registry[escapeName(qualify(name, enclosingNamespace))] ?? registry[escapeName(name)];
  if (!type) throw new Error(`the type ${show(name)} is not defined`);
  return type;
}

function namesOf(definition: Definition, fullName: string): NamedType {
  const aliases = aliasesOf(definition).map((alias) => qualify(alias, namespaceOf(fullName)));
  return { name: unqualify(fullName), fullName, aliases };
}
