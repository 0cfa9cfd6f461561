import { MillraceError } from "../../support/errors.js";
import { nearName } from "../../support/options.js";
import { show } from "../../support/show.js";
import { clashIn, foldCase, parseType, type Schema, sparkTypeOf } from "../schema.js";
import type { ColumnEntry, TableDefinition } from "./entries.js";

export const schemaOf = (columns: readonly ColumnEntry[]): Schema =>
  columns.map(({ name, type }) => ({ name, type: parseType(type) }));

export const columnsOf = (schema: Schema): ColumnEntry[] =>
  schema.map(({ name, type }) => ({ name, type: sparkTypeOf(type) }));

export const namesOf = (columns: readonly { readonly name: string }[]): string[] => columns.map(({ name }) => name);

export function partitionColumnsOf({ columns, partitionBy }: TableDefinition): ColumnEntry[] {
  return columns.slice(columns.length - partitionBy.length);
}

export function checkDistinct(names: readonly string[]): void {
  const clash = clashIn(names);
  if (clash) throw new MillraceError(`The column ${show(clash[1])} is named twice. Name it once; case does not count.`);
}

/** `what` describes the expected column in the error, such as "a partition column of work.kjv". */
export function columnNamed(columns: readonly ColumnEntry[], name: string, what: string): ColumnEntry {
  const column = columns.find((candidate) => foldCase(candidate.name) === foldCase(name));
  if (column) return column;
  const near = nearName(name, namesOf(columns));
  const cure = near ? `Did you mean "${near}"?` : `It has ${namesOf(columns).join(", ") || "none"}.`;
  throw new MillraceError(`${show(name)} is not ${what}. ${cure}`);
}

/** Sets a table's columns, with the partition columns last, as in Spark. */
export function withColumns(definition: TableDefinition, columns: readonly ColumnEntry[]): TableDefinition {
  checkDistinct(namesOf(columns));
  checkDistinct(definition.partitionBy);
  const partitions = definition.partitionBy.map((name) => columnNamed(columns, name, "a column of the table"));
  const stored = columns.filter((column) => !partitions.includes(column));
  if (stored.length === 0) throw new MillraceError("A table needs a column that it is not partitioned by. Add one.");
  const unsupported = partitions.find(({ type }) => /^(?:array|map|struct|binary)/.test(type));
  if (unsupported)
    throw new MillraceError(
      `A table cannot be partitioned by ${unsupported.name}, of type ${unsupported.type}. Choose another.`,
    );
  const untyped = columns.find(({ type }) => type === "void");
  if (untyped)
    throw new MillraceError(`The column ${untyped.name} has no type. Give it one, as in CAST(NULL AS STRING).`);
  return { ...definition, columns: [...stored, ...partitions], partitionBy: namesOf(partitions) };
}
