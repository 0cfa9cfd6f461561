// The columns that a name in a query can mean.
import { nearName } from "../../support/options.js";
import { show } from "../../support/show.js";
import { listOfNames, sameName } from "../frames/frame.js";
import { Refusal } from "./refusal.js";
import type { Typed } from "./typed.js";

export interface Column extends Typed {
  readonly name: string;
  /** The name of its table, such as `["work", "kjv"]`. */
  readonly qualifier?: readonly string[] | undefined;
  /** Only a qualified name finds it, as with each side's copy of a column in USING. */
  readonly isHidden?: boolean | undefined;
}

/** Groups of columns. A name is looked up in each in turn. */
export type Scope = readonly (readonly Column[])[];

export const isNamed = ({ name }: { readonly name?: string | undefined }, wanted: string): boolean =>
  sameName(name ?? "", wanted);

export function isQualifiedBy({ qualifier = [], isHidden }: Column, parts: readonly string[]): boolean {
  if (parts.length === 0) return !isHidden;
  return (
    parts.length <= qualifier.length && qualifier.slice(-parts.length).every((name, at) => sameName(name, parts[at]))
  );
}

/** The column that the start of a dotted name means, and the names of the fields after it. */
export function findColumn(scope: Scope, parts: readonly string[]): [Column, string[]] | undefined {
  for (const columns of scope) {
    for (let length = Math.min(parts.length - 1, 2); length >= 0; length--) {
      const found = columns.filter(
        (column) => isNamed(column, parts[length]) && isQualifiedBy(column, parts.slice(0, length)),
      );
      if (found.some(({ sql }) => sql !== found[0].sql)) {
        throw new Refusal(
          `The name ${show(parts.join("."))} fits ${found.length} columns. Put its table's name or alias before it`,
        );
      }
      if (found.length > 0) return [found[0], parts.slice(length + 1)];
    }
  }
  return undefined;
}

/** A stream reads the name from this message, to add a column that no record has had yet. */
export function missingColumn(scope: Scope, parts: readonly string[]): Refusal {
  const columns = scope.flat();
  const name =
    parts.length > 1 && columns.some((column) => isQualifiedBy(column, parts.slice(0, 1))) ? parts[1] : parts[0];
  const known = [...new Set(columns.map((column) => column.name))];
  const near = nearName(name, known);
  const listed = listOfNames(known);
  return new Refusal(
    `Column "${name}" does not exist${near ? `. Did you mean ${show(near)}?` : listed && `. There are ${listed}`}`,
  );
}
