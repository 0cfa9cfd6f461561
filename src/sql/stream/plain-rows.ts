// Only the reader knows which file a row of CSV came from, and so how its numbers and dates are written. With a schema
// it rewrites them in the plain form, which is what a window stores and the query's conversion reads.
import { relative } from "node:path";
import { matchHeader } from "../../formats/csv/header-match.js";
import type { CsvFormat } from "../../formats/csv/options.js";
import { perTable } from "../../formats/csv/table.js";
import { type NotatedKind, rewriterOf } from "../../formats/notation/rewrite.js";
import { show } from "../../support/show.js";
import { fieldHint } from "../files/convert-values.js";
import { foldersIn } from "../files/partition-names.js";
import { notatedKindOf } from "../files/value-parsers.js";
import { foldCase, type Schema, sparkTypeOf } from "../schema.js";

type TextRow = Record<string | number, string | null | undefined>;

/** `check` returns a string that says why a row in the plain form is bad, if it is. */
export function plainRowRefiner(schema: Schema, check: (row: object) => unknown): CsvFormat["refine"] {
  return perTable<TextRow>(({ columns, notationFor }) => {
    const positions =
      columns.length > 0
        ? matchHeader(
            schema.map(({ name }) => name),
            columns,
          )
        : [...schema.keys()];
    const found = schema
      .map((field, at) => ({ ...field, position: positions[at] }))
      .filter(({ position }) => position >= 0);
    const kinds: (NotatedKind | undefined)[] = [];
    for (const { type, position } of found) kinds[position] = notatedKindOf(type);
    const notation = notationFor(kinds);
    const rewritten = found.flatMap((field) => {
      const rewrite = rewriterOf(kinds[field.position], notation);
      return rewrite ? { ...field, rewrite, key: columns[field.position] ?? field.position } : [];
    });
    return (given) => {
      const row = rewritten.length === 0 ? given : ((Array.isArray(given) ? [...given] : { ...given }) as TextRow);
      for (const { name, type, rewrite, key } of rewritten) {
        const text = row[key]?.trim();
        if (!text) continue;
        row[key] = rewrite(text);
        if (row[key] !== undefined) continue;
        return `column ${show(name)} holds ${show(text)}, which does not fit ${sparkTypeOf(type)}${fieldHint(type, text)}`;
      }
      const values = check(row);
      return typeof values === "string" ? values : row;
    };
  });
}

/** A file may lack a column that one of its `key=value` folders fills. `refine` then sees that column as null. */
export function fillingFolderColumns(
  schema: Schema,
  root: string | undefined,
  refine: CsvFormat["refine"],
): CsvFormat["refine"] {
  if (root === undefined) return refine;
  const names = schema.map(({ name }) => name);
  return perTable<object>((table) => {
    const keys = foldersIn(relative(root, table.path)).map(({ key }) => foldCase(key));
    const positions = matchHeader(names, table.columns);
    const lacking = [...names.keys()].filter((at) => positions[at] < 0 && keys.includes(foldCase(names[at])));
    if (lacking.length === 0) return (row) => refine!(row, table);
    const nulls = Object.fromEntries(lacking.map((at) => [names[at], null]));
    return (row) => {
      if (!Array.isArray(row)) return refine!({ ...row, ...nulls }, table);
      const isShort = row.length + lacking.length === names.length;
      return refine!(isShort ? lacking.reduce((fields, at) => fields.toSpliced(at, 0, null), row) : row, table);
    };
  });
}
