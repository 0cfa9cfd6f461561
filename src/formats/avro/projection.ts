import { nearName } from "../../support/options.js";
import { show } from "../../support/show.js";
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
