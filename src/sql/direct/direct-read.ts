// The SELECTs by which DuckDB reads checked files.
import type { FileRange } from "../../storage/file-range.js";
import { show } from "../../support/show.js";
import type { Query } from "../query.js";
import { quoteIdentifier, quoteLiteral } from "../quote.js";
import { sparkTypeOf } from "../schema.js";
import { type CheckedFile, type CheckedFiles, noteFallback } from "./check-files.js";
import type { DirectReader, DirectTable } from "./definition.js";
import { type Run, runsOf } from "./runs.js";

export interface DirectRead {
  readonly checked: CheckedFiles;
  readonly reader: DirectReader;
  readonly table: DirectTable;
}

export const fits = ({ summaries }: CheckedFile, reader: DirectReader, table: DirectTable): boolean =>
  summaries.every((summary) => reader.layoutOf(summary as never, table) !== undefined);

function misfitOf(file: CheckedFile, reader: DirectReader, table: DirectTable): string {
  const alone = { ...table, ignoresOthers: true, anchors: [] };
  const misfits = table.columns.filter((column) => !fits(file, reader, { ...alone, columns: [column] }));
  if (misfits.length === 0 || (misfits.length > 1 && misfits.length === table.columns.length)) {
    return "its fields are not those of the table";
  }
  const [{ name, source = name, type }] = misfits;
  return `the column ${show(source)} has a name or a value that needs converting, to be ${sparkTypeOf(type)}`;
}

/** A file is in a direct run if it passed its check, and its values fit the table. */
export function runsFor<Range extends FileRange>(
  query: Query,
  { checked, reader, table }: DirectRead,
  ranges: readonly Range[],
): Run<Range>[] {
  return runsOf(ranges, (range) => {
    const file = checked.get(range);
    if (!file) return undefined;
    if (!query.files.allows(range.path))
      return void noteFallback(query.engine, range, "it changed, or DuckDB rejected it");
    const layouts = new Set(file.summaries.map((summary) => reader.layoutOf(summary as never, table)));
    const [layout] = layouts;
    if (layouts.size === 1 && layout !== undefined) return `${file.stamp === undefined} ${layout}`;
    return void noteFallback(query.engine, range, misfitOf(file, reader, table));
  });
}

/** A column of text that has one value in each file. */
export interface FileColumn<Range> {
  readonly name: string;
  valueOf(range: Range): string | null;
}

/** `ranges` are those of a direct run. */
export function selectDirectly<Range extends FileRange>(
  query: Query,
  { checked, reader, table }: DirectRead,
  ranges: readonly Range[],
  fileColumns: readonly FileColumn<Range>[] = [],
): string {
  const files = ranges.map((range) => ({ range, ...checked.get(range)! }));
  for (const { range, stamp, opened } of files) {
    query.files.add({ path: range.path, size: range.end, stamp, opened: opened.map(({ path }) => path) });
  }
  const how = files[0].stamp === undefined ? "copies of the records in" : "directly";
  query.driver.engine.details.next(`DuckDB reads ${how} ${files.length} of the files, from ${ranges[0].path} on.`);
  const opened = files.flatMap((file) => file.opened);
  const { items, from } = reader.scanOf(
    {
      paths: `[${opened.map(({ path }) => quoteLiteral(path)).join(", ")}]`,
      areCopies: files[0].stamp === undefined,
      largestBytes: opened.reduce((most, { bytes }) => Math.max(most, bytes), 0),
      summaries: files.flatMap(({ summaries }) => summaries as never[]),
    },
    table,
  );
  const constants = fileColumns.map(({ name, valueOf }) => {
    const values = files.flatMap((file) => file.opened.map(() => valueOf(file.range)));
    const list = values.map((value) => (value === null ? "NULL" : quoteLiteral(value))).join(", ");
    return `CAST([${list}] AS VARCHAR[])[CAST(files.file_index AS BIGINT) + 1] AS ${quoteIdentifier(name)}`;
  });
  return `SELECT ${[...items, ...constants].join(", ")} FROM ${from} AS files`;
}

/** DuckDB keeps the order of the branches. */
export const unionOf = (selects: readonly string[]): string => selects.join(" UNION ALL ");
