// What the head of a file says about its table, for the code that gives the fields their types.
import type { Warn } from "../../support/errors.js";
import { show } from "../../support/show.js";
import { detectNotation, thousandDoubt } from "../notation/detect.js";
import { isLikeThousand, isNumberText } from "../notation/numbers.js";
import { type Notation, notationText } from "../notation/options.js";
import type { NotatedKind } from "../notation/rewrite.js";

/** The same object accompanies every row of a split. */
export interface CsvTable {
  readonly path: string;
  readonly delimiter: string;
  /** The names of a row's fields, in order. It is empty if the file has no header and there is no schema. */
  readonly columns: readonly string[];
  /** The header as it is written, and the first few rows below it. */
  readonly head: readonly (readonly string[])[];
  /** How the file writes the numbers and dates that a schema expects in these fields. */
  notationFor(kinds: readonly (NotatedKind | undefined)[]): Notation;
}

/** Makes a `refine` function that prepares once for each file, and not for each row. */
export function perTable<Row>(
  prepare: (table: CsvTable) => (row: Row) => object | string,
): (row: object, table: CsvTable) => object | string {
  let current: CsvTable | undefined;
  let refine: (row: Row) => object | string;
  return (row, table) => {
    if (table !== current) [refine, current] = [prepare(table), table];
    return refine(row as Row);
  };
}

/** Most files are in the plain form, which this many rows are enough to show. */
const FIRST_ROWS = 50;
const PLAIN = /^(?:[+-]?[\d.]*|\d{4}-\d\d-\d\d.*)$/;

/** `rowsUpTo` returns the first rows of data, as far as the sample goes. */
export function notationFinder(
  path: string,
  delimiter: string,
  stated: Notation,
  rowsUpTo: (count: number) => readonly (readonly string[])[],
  warn: Warn,
): CsvTable["notationFor"] {
  const detect: CsvTable["notationFor"] = (kinds) => {
    const textsIn = (rows: readonly (readonly string[])[], kind: NotatedKind): string[] =>
      rows.flatMap((row) => row.filter((_, at) => kinds[at] === kind).map((field) => field.trim()));
    const isPlain = (field: string, at: number): boolean =>
      !kinds[at] || (PLAIN.test(field) && field.indexOf(".") === field.lastIndexOf("."));
    if (!kinds.some(Boolean) || rowsUpTo(FIRST_ROWS).every((row) => row.every(isPlain))) return stated;
    const rows = rowsUpTo(Infinity);
    const notation = detectNotation(stated, (kind) => textsIn(rows, kind));
    if (notation.groupingMark === "." && stated.groupingMark === undefined) {
      const marks = notationText({ decimalMark: ",", groupingMark: "." });
      warn(`${path} writes numbers like 1.234,5, so 1.234 in it is over a thousand. Pass ${marks} to confirm that.`);
    }
    return notation;
  };
  return (kinds) => {
    const notation = detect(kinds);
    // Semicolons are the delimiter where the decimal mark is a comma.
    if (delimiter !== ";" || notation.decimalMark !== undefined || !kinds.includes("number")) return notation;
    const rows = rowsUpTo(Infinity);
    for (const [at, kind] of kinds.entries()) {
      const text = kind === "number" ? doubtfulThousandIn(rows, at) : undefined;
      if (text !== undefined) warn(`${path} has ${show(text)} in column ${at + 1}, ${thousandDoubt(false)}`);
    }
    return notation;
  };
}

/** The column's first fraction, if every one of them could be a whole number with its thousands grouped. */
function doubtfulThousandIn(rows: readonly (readonly string[])[], at: number): string | undefined {
  const fractions = rows.map((row) => row[at]?.trim() ?? "").filter((text) => text.includes(".") && isNumberText(text));
  return fractions.every(isLikeThousand) ? fractions.at(0) : undefined;
}
