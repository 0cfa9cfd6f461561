// R's write.table begins each row with its name, and gives that column no name in the header.
import type { Warn } from "../../support/errors.js";
import { most } from "./delimiter.js";
import type { RowBuilder } from "./rows.js";

export interface WrittenRow {
  readonly fields: readonly string[];
  /** Without its line end. */
  readonly text: string;
}

const CURE =
  "If the first is a row name, as R's write.table writes, add a name for it to the header, " +
  "or write the file with row.names = FALSE";

/** An extra field that is empty is otherwise dropped, which would put every value under the next column's name. */
export function checkingRowNames(
  path: string,
  header: WrittenRow,
  rows: readonly WrittenRow[],
  build: RowBuilder,
  warn: Warn,
): RowBuilder {
  const width = header.fields.length;
  if (rows.length === 0 || rows.some(({ fields }) => fields.length !== width + 1)) return build;
  if (new Set(rows.map(({ fields }) => fields[0])).size < rows.length) return build;
  const isQuoted = [header, ...rows].every(({ text }) => text.startsWith('"'));
  const isNumbered = rows.every(({ fields }, at) => fields[0] === String(at + 1));
  const hasLast = ({ fields }: WrittenRow): boolean => fields[width] !== "";
  const writesLast = (row: WrittenRow): boolean => hasLast(row) || row.text.endsWith('""');

  if (most(rows, hasLast) || (isQuoted && rows.some(writesLast))) {
    const reason = `it has ${width + 1} fields, but the header has ${width}. ${CURE}`;
    return (fields) => (fields.length === width + 1 ? reason : build(fields));
  }
  if ((isQuoted && isNumbered) || rows.some(hasLast)) {
    warn(`${path} has one more field in its rows than in its header, and the last was dropped where empty. ${CURE}.`);
  }
  return build;
}
