// With no schema, a batch's records are rewritten in the plain form once each file's notation is known. A window
// stores that form, so no later batch needs to know where a record came from.
import { matchHeader } from "../../formats/csv/header-match.js";
import type { Notation, Rewriter } from "../../formats/notation/options.js";
import { type NotatedKind, rewriterOf } from "../../formats/notation/rewrite.js";
import { tagPacker } from "../../task/file-tags.js";
import { operator, type OperatorRun } from "../../task/operator.js";
import { addDigits, noDigits } from "../text-inference/digits.js";
import { numberedColumn, type TableHead } from "../text-inference/tables.js";
import { marked, unmarking } from "./file-marks.js";

export interface ColumnNotations {
  readonly name: string;
  readonly kind: NotatedKind;
  readonly byPath: ReadonlyMap<string, Notation>;
}

type TextRow = Record<string | number, string | null | undefined>;

/** A number that a double would round is left as it is, and so becomes a dead letter that names the option. */
function exactRewriter(kind: NotatedKind, notation: Notation): Rewriter {
  const rewrite = rewriterOf(kind, notation)!;
  if (kind !== "number") return rewrite;
  return (text) => {
    const plain = rewrite(text);
    return plain?.includes(".") && addDigits(noDigits(), plain, false) ? undefined : plain;
  };
}

function rowRewriter(all: readonly ColumnNotations[], { path, columns }: TableHead): (row: TextRow) => TextRow {
  const positions = matchHeader(
    all.map(({ name }) => name),
    columns,
  );
  const fields = all.flatMap(({ name, kind, byPath }, at) => {
    const notation = byPath.get(path);
    const key = columns.length > 0 ? columns[positions[at]] : Number(name.slice(numberedColumn(0).length - 1));
    return notation ? { key, rewrite: exactRewriter(kind, notation) } : [];
  });
  if (fields.length === 0) return (row) => row;
  return (given) => {
    const row = (Array.isArray(given) ? [...given] : { ...given }) as TextRow;
    for (const { key, rewrite } of fields) {
      const text = row[key]?.trim();
      if (text) row[key] = rewrite(text) ?? text;
    }
    return row;
  };
}

export const plainRecords = operator(
  import.meta.url,
  async function plainRecords(run: OperatorRun<undefined, readonly ColumnNotations[]>) {
    const tagged = tagPacker();
    let current: TableHead | undefined;
    let rewrite: (row: TextRow) => TextRow;
    await run.inputs[0].forEach(
      unmarking((record, table, tag) => {
        if (table === current) return run.output.add(tagged(rewrite(record as TextRow), tag));
        [current, rewrite] = [table, rowRewriter(run.data, table!)];
        run.output.add(tagged(marked(rewrite(record as TextRow), table!), tag));
      }),
    );
  },
);
