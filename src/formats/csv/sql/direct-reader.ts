// Has DuckDB read the CSV that has been checked, with every option spelt out.
import type {
  DirectColumn,
  DirectFiles,
  DirectReader,
  DirectScan,
  DirectTable,
} from "../../../sql/direct/definition.js";
import { type Form, fromZoned, readsAlike } from "../../../sql/direct/forms.js";
import { castAs } from "../../../sql/files/columns.js";
import { quoteIdentifier, quoteLiteral } from "../../../sql/quote.js";
import { duckDbTypeOf } from "../../../sql/schema.js";
import { namesOf } from "../../../sql/text-inference/tables.js";
import { headerKey, matchHeader } from "../header-match.js";
import type { CsvFormat } from "../options.js";
import type { CsvRequest, CsvSummary } from "./check-split.js";
import { holdsRecordField, typeCountsOf } from "./type-counts.js";

/** The position of each of the table's columns in a file, or -1. */
function positionsIn({ table: head }: CsvSummary, { columns, rule }: DirectTable): number[] {
  if (rule === "declared" && head.columns.length === 0) return [...columns.keys()];
  const sources = [...new Set(columns.map(({ name, source = name }) => source))];
  const positions = matchHeader(sources, namesOf(head));
  return columns.map(({ name, source = name, isUnread }) => (isUnread ? -1 : positions[sources.indexOf(source)]));
}

function columnFits(summary: CsvSummary, at: number, column: DirectColumn, { rule }: DirectTable): boolean {
  const { type, isLoose, notated } = column;
  if (rule === "javascript" && !holdsRecordField(summary, at, column)) return false;
  if (type.kind === "string") return true;
  const forms = summary.columns[at]?.forms;
  if (!forms || notated?.has(summary.table.path)) return false;
  const isNumeric = type.kind === "bigint" || type.kind === "double";
  const isAllowed = (form: Form): boolean =>
    (form === "placeholder" && rule === "inferred" && type.kind !== "void") ||
    (form === "code" && isNumeric && (isLoose || rule === "declared"));
  const others = [...forms].filter((form) => !isAllowed(form));
  return readsAlike(type, others, summary.table.profiles[at]!.digits);
}

function fits(summary: CsvSummary, table: DirectTable): boolean {
  const { columns, rule, ignoresOthers, anchors } = table;
  const names = namesOf(summary.table);
  const positions = positionsIn(summary, table);
  if (new Set(names.map(headerKey)).size < names.length) return false;
  if (!ignoresOthers && names.some((_, at) => !positions.includes(at))) return false;
  if (anchors.length > 0 && !columns.some(({ name }, at) => positions[at] >= 0 && anchors.includes(name))) return false;
  if (rule === "declared" && (positions.includes(-1) || (!summary.format.header && columns.length !== names.length))) {
    return false;
  }
  return columns.every((column, at) => positions[at] < 0 || columnFits(summary, positions[at], column, table));
}

function scanOf(files: DirectFiles<CsvSummary>, table: DirectTable): DirectScan {
  const { paths, areCopies, largestBytes, summaries } = files;
  const [{ table: head, format }] = summaries;
  const positions = positionsIn(summaries[0], table);
  const types = namesOf(head).map(() => "VARCHAR");

  const items = table.columns.map((column, index) => {
    const { name, type } = column;
    const at = positions[index];
    if (at < 0 || type.kind === "void") return castAs("NULL", column);
    const field = `files.c${at}`;
    if (type.kind === "string") {
      return `${table.rule === "javascript" ? `coalesce(${field}, '')` : field} AS ${quoteIdentifier(name)}`;
    }
    const found = summaries.map(({ columns }) => columns[at]!);
    const isZoned = found.some(({ forms }) => forms.has("timeWithOffset"));
    // Our reader rounds a float twice, by way of a double.
    const readAs = isZoned ? "TIMESTAMPTZ" : type.kind === "float" ? "DOUBLE" : duckDbTypeOf(type);
    const nulls = new Set(found.flatMap(({ placeholders }) => [...placeholders]));
    if (format.nullValue !== undefined) nulls.add("");
    const isShared = positions.indexOf(at) !== positions.lastIndexOf(at);
    if (nulls.size === 0 && !isShared) types[at] = readAs;
    const text =
      nulls.size > 0
        ? `CASE WHEN ${field} NOT IN (${[...nulls].map(quoteLiteral).join(", ")}) THEN ${field} END`
        : field;
    const value = `CAST(${text} AS ${readAs})`;
    return castAs(isZoned ? fromZoned(value) : value, column);
  });

  const quote = quoteLiteral(format.quote || "");
  // DuckDB 1.5 can drop or garble a row, with no error, where a file is cut between threads or between buffers. Its
  // strict mode fails on some valid line ends, and would add nothing to the check that these files have passed.
  const bufferBytes = largestBytes + 1;
  const options = [
    `parallel = false, buffer_size = ${bufferBytes}, max_line_size = ${bufferBytes}, strict_mode = false`,
    `auto_detect = false, hive_partitioning = false, compression = 'none'`,
    `header = ${format.header && !areCopies}, delim = ${quoteLiteral(head.delimiter)}`,
    `quote = ${quote}, escape = ${quote}, comment = '', nullstr = ${quoteLiteral(format.nullValue ?? "")}`,
    `columns = {${types.map((type, at) => `c${at}: ${quoteLiteral(type)}`).join(", ")}}`,
  ];
  return { items, from: `read_csv(${paths}, ${options.join(", ")})` };
}

export const directReader: DirectReader<CsvSummary, CsvFormat> = {
  layoutOf: (summary, table) =>
    fits(summary, table) ? JSON.stringify([namesOf(summary.table), summary.table.delimiter]) : undefined,
  scanOf,
  readsWholeFiles: true,
  requestFor({ declared, wanted, needsRecords }, { header, schema }): CsvRequest {
    const names = declared?.flatMap(({ name, type }) => (type.kind === "string" ? [] : name)) ?? wanted;
    const needsAll = !names || (declared && !header) || (needsRecords && schema);
    return { wanted: needsAll ? undefined : new Set([...names].map(headerKey)) };
  },
  typeCountsOf,
};
