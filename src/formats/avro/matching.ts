// Which part of a reader's schema takes which part of a writer's, by the specification's rules of resolution.
import { show } from "../../support/show.js";
import { RejectedError } from "./errors.js";
import { unqualify } from "./schema-json.js";
import type { AvroType, AvroField, RecordType } from "./types.js";

const PROMOTIONS: Partial<Record<AvroType["kind"], readonly string[]>> = {
  int: ["long", "float", "double"],
  long: ["float", "double"],
  float: ["double"],
  string: ["bytes"],
  bytes: ["string"],
};

export function canRead(writer: AvroType, reader: AvroType): boolean {
  if (writer.kind === "fixed" && reader.kind === "fixed") return writer.size === reader.size;
  return writer.kind === reader.kind || (PROMOTIONS[writer.kind]?.includes(reader.kind) ?? false);
}

/** Prefers a branch of exactly the writer's type to one that the value can be promoted to. */
export function branchFor(writer: AvroType, branches: readonly AvroType[]): AvroType | undefined {
  const readable = branches.filter((branch) => canRead(writer, branch));
  if (!("name" in writer)) return readable.find(({ kind }) => kind === writer.kind) ?? readable[0];
  const named = readable.filter((branch) => "name" in branch);
  return (
    named.find(({ fullName }) => fullName === writer.fullName) ??
    named.find(({ aliases }) => aliases.includes(writer.fullName)) ??
    named.find(({ name, aliases }) => name === writer.name || aliases.map(unqualify).includes(writer.name)) ??
    (named.length === 1 ? named[0] : undefined)
  );
}

/** The reader's fields, by the name that the writer has for each. */
export function fieldsByWrittenName(writer: RecordType, reader: RecordType): Map<string, AvroField> {
  const written = new Set(writer.fields.map(({ name }) => name));
  const fields = new Map(reader.fields.filter(({ name }) => written.has(name)).map((field) => [field.name, field]));
  for (const field of reader.fields.filter(({ name }) => !written.has(name))) {
    const alias = field.aliases.find((name) => written.has(name) && !fields.has(name));
    if (alias !== undefined) fields.set(alias, field);
  }
  return fields;
}

export function mismatch(path: string, problem: string): RejectedError {
  const where = path === "" ? "" : ` at the field ${show(path)}`;
  return new RejectedError(`does not fit the reader's schema${where}: ${problem}. Change the readerSchema`);
}
