// A job's own schema must follow version 1.12 of the specification, which a file's schema need not (see `schema.ts`).
import { errorMessage, MillraceError } from "../../support/errors.js";
import { show } from "../../support/show.js";
import { jsonText } from "../record-text.js";
import { type FieldShape, isDefaultOf, type TypeShape } from "./defaults.js";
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
import type { Definition } from "./types.js";

const NAME = /^[A-Za-z_]\w*$/;
const ORDERS: readonly unknown[] = [undefined, "ascending", "descending", "ignore"];
/** What the largest and the smallest long become in a schema that has been through JSON.parse. */
const ROUNDED_LIMIT = /(?<=[^\\]"default":)(-?)9223372036854776000(?=[,}])/g;

/** Returns the schema as JSON text. */
export function checkSchema(what: string, schema: string | object): string {
  try {
    const isText = typeof schema === "string" && /^\s*["[{]/.test(schema);
    const text = jsonText(isText ? jsonOf(schema) : schema).replace(ROUNDED_LIMIT, (_, sign: string) =>
      String(sign ? -(2n ** 63n) : 2n ** 63n - 1n),
    );
    new SchemaCheck().check(jsonOf(text));
    return text;
  } catch (error) {
    throw new MillraceError(`${what} is not an Avro schema: ${errorMessage(error)}.`, { cause: error });
  }
}

class SchemaCheck {
  private readonly named = new Map<string, TypeShape>();
  private readonly fields: FieldShape[] = [];

  check(schema: unknown): void {
    this.shapeOf(schema, "");
    // Last, since a default may be of a record that encloses its field.
    const field = this.fields.find((each) => each.default !== undefined && !isDefaultOf(each.type, each.default));
    if (field) throw new Error(`the default of ${show(field.name)}, ${show(field.default)}, is not of its type`);
  }

  private shapeOf(schema: unknown, namespace: string): TypeShape {
    if (Array.isArray(schema)) return unionOf(schema.map((branch) => this.shapeOf(branch, namespace)));
    if (typeof schema === "string") return this.lookUp(schema, namespace);
    const definition = definitionOf(schema);
    const kind = textOf(definition.type, "type");
    if (!COMPLEX_KINDS.includes(kind)) return this.lookUp(kind, namespace);
    if (kind === "array") return { kind, items: this.shapeOf(definition.items, namespace) };
    if (kind === "map") return { kind, items: this.shapeOf(definition.values, namespace) };
    const fullName = fullNameOf(definition, namespace);
    aliasesOf(definition);
    if (kind === "fixed") return this.declare(fullName, { kind, size: sizeOf(definition) });
    if (kind === "enum") return this.declare(fullName, enumOf(definition));
    const fields: FieldShape[] = [];
    const record = this.declare(fullName, { kind: "record", fields });
    for (const field of listOf(definition.fields, "fields")) {
      fields.push(this.fieldOf(definitionOf(field), namespaceOf(fullName)));
    }
    checkNames(
      fields.map(({ name }) => name),
      "field",
    );
    return record;
  }

  private fieldOf(definition: Definition, namespace: string): FieldShape {
    const name = textOf(definition.name, "name");
    aliasesOf(definition);
    if (!ORDERS.includes(definition.order)) throw new Error(`the order of ${show(name)} is ${show(definition.order)}`);
    const field = { name, type: this.shapeOf(definition.type, namespace), default: definition.default };
    this.fields.push(field);
    return field;
  }

  private declare(fullName: string, shape: TypeShape): TypeShape {
    if (!fullName.split(".").every((part) => NAME.test(part)) || isPrimitive(unqualify(fullName))) {
      throw new Error(`${show(fullName)} cannot be the name of a type`);
    }
    if (this.named.has(fullName)) throw new Error(`the type ${show(fullName)} is defined twice`);
    this.named.set(fullName, shape);
    return shape;
  }

  private lookUp(name: string, namespace: string): TypeShape {
    const shape = isPrimitive(name)
      ? { kind: name }
      : (this.named.get(qualify(name, namespace)) ?? this.named.get(name));
    if (!shape) throw new Error(`the type ${show(name)} is not defined`);
    return shape;
  }
}

function unionOf(branches: readonly TypeShape[]): TypeShape {
  const seen = new Set<unknown>();
  for (const branch of branches) {
    if (branch.kind === "union") throw new Error("a union holds a union");
    const identity = ["record", "enum", "fixed"].includes(branch.kind) ? branch : branch.kind;
    if (seen.has(identity)) throw new Error(`a union has the same ${branch.kind} type twice`);
    seen.add(identity);
  }
  return { kind: "union", branches };
}

function enumOf(definition: Definition): TypeShape {
  const symbols = listOf(definition.symbols, "symbols").map((symbol) => textOf(symbol, "symbol"));
  checkNames(symbols, "symbol");
  if (definition.default !== undefined && !symbols.includes(definition.default as string)) {
    throw new Error(`an enum's default, ${show(definition.default)}, is not among its symbols`);
  }
  return { kind: "enum", symbols };
}

function checkNames(names: readonly string[], what: string): void {
  const seen = new Set<string>();
  for (const name of names) {
    if (!NAME.test(name)) throw new Error(`${show(name)} cannot be the name of a ${what}`);
    if (seen.has(name)) throw new Error(`two ${what}s are named ${show(name)}`);
    seen.add(name);
  }
}
