import { nearName } from "../../support/options.js";
import { show } from "../../support/show.js";
import { takesNoBytes } from "./avsc-types.js";
import { RejectedError } from "./errors.js";
import { type AvroType, describe, type RecordType } from "./types.js";

const MAX_LISTED_FIELDS = 50;

/** The type with only the fields, and the keys of maps, that these paths name. `prefix` leads to it from the top. */
export function project(type: AvroType, paths: readonly string[], prefix = ""): AvroType {
  if (type.kind === "record") return projectRecord(type, paths, prefix);
  if (type.kind === "map") return { ...type, keys: paths };
  if (type.kind === "array") return { ...type, items: project(type.items, paths, prefix) };
  if (type.kind === "union") {
    const branches = type.branches.map((branch) => (branch.kind === "null" ? branch : project(branch, paths, prefix)));
    return { ...type, branches };
  }
  throw new RejectedError(
    `has no field ${show(prefix + (paths[0] ?? ""))}, since ${describe(type)} has none. Leave it out`,
  );
}

/** The type without the fields that are not read, except those whose damage only decoding would find. */
export function withoutUnread(type: AvroType, read: readonly string[]): AvroType {
  if (type.kind !== "record") return type;
  return {
    ...type,
    fields: type.fields.filter((field) => read.includes(field.name) || !isCheckedBySkipping(field.type)),
  };
}

const CHECKED_BY_SKIPPING = new Set(["null", "long", "float", "double", "string", "bytes", "fixed"]);

function isCheckedBySkipping(root: AvroType): boolean {
  const types = new Set([root]);
  for (const type of types) {
    if (type.logical) return false;
    if (type.kind === "record") {
      if (type.fields.length === 0 || type.fields.some((field) => takesNoBytes(field.type.avsc))) return false;
      for (const field of type.fields) types.add(field.type);
    } else if (type.kind === "union") for (const branch of type.branches) types.add(branch);
    else if ("items" in type) types.add(type.items);
    else if (!CHECKED_BY_SKIPPING.has(type.kind)) return false;
  }
  return true;
}

function projectRecord(record: RecordType, paths: readonly string[], prefix: string): RecordType {
  const known = record.fields.map(({ name }) => name);
  const nameIn = (path: string): string => (known.includes(path) ? path : path.split(".")[0]);
  const fields = [...new Set(paths.map(nameIn))].map((name) => {
    const field = record.fields[known.indexOf(name)];
    if (!field) throw unknownField(prefix, name, known);
    if (paths.includes(name)) return field;
    const inner = paths.filter((path) => nameIn(path) === name).map((path) => path.slice(name.length + 1));
    return { ...field, type: project(field.type, inner, `${prefix}${name}.`) };
  });
  return { ...record, fields };
}

function unknownField(prefix: string, name: string, known: readonly string[]): RejectedError {
  const near = nearName(name, known);
  const listed = known.slice(0, MAX_LISTED_FIELDS).map(show).join(", ");
  return new RejectedError(
    `has no field ${show(prefix + name)}. ${near ? `The nearest is ${show(near)}` : `There are ${listed}`}`,
  );
}
