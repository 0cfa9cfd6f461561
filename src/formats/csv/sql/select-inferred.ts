// Reads CSV files whose columns have been inferred.
import type { DirectTable } from "../../../sql/direct/definition.js";
import { fits } from "../../../sql/direct/direct-read.js";
import { selectReadings } from "../../../sql/files/column-readings.js";
import { castAs } from "../../../sql/files/columns.js";
import { selectChecked } from "../../../sql/files/direct-scan.js";
import type { TableScan } from "../../../sql/files/format-hooks.js";
import { fileColumnNames } from "../../../sql/files/worker-scan.js";
import { quoteIdentifier } from "../../../sql/quote.js";
import { queriedTypeOf } from "../../../sql/text-inference/digits.js";
import { notationsAs } from "../../../sql/text-inference/file-notations.js";
import type { Reading, TextType } from "../../../sql/text-inference/readings.js";
import { lazy } from "../../../support/lazy.js";
import type { Notation } from "../../notation/options.js";
import type { CsvTableRead } from "../table-options.js";
import { directReader } from "./direct-reader.js";
import type { InferredTable } from "./infer-table.js";

/** What the workers produce: a field for each way in which each column can be read. */
export interface InferredRead extends CsvTableRead {
  readonly names: readonly string[];
  readonly fields: readonly InferredField[];
}

interface InferredField extends TextType {
  readonly column: number;
  /** By path, for the files whose notation was detected. */
  readonly notations: ReadonlyMap<string, Notation>;
}

export async function selectInferredTable(
  scan: TableScan<CsvTableRead>,
  { files, columns, checked }: InferredTable,
): Promise<string> {
  const { query } = scan;
  const fields: InferredField[] = [];
  const items = new Map<Reading, string>();
  for (const [column, { name, readings, hasValues }] of columns.entries()) {
    for (const reading of readings) {
      const { type } = reading;
      const isAllNull = !hasValues && type.kind !== "string";
      const item = isAllNull ? castAs("NULL", { name, type }) : `c${fields.length} AS ${quoteIdentifier(name)}`;
      items.set(reading, item);
      if (!isAllNull)
        fields.push({
          column,
          type,
          ...(reading.isLoose && { isLoose: true }),
          notations: notationsAs(columns[column], type),
        });
    }
  }
  const settings: InferredRead = { ...scan.settings, names: columns.map(({ name }) => name), fields };
  const schema = fields.map(({ type }, at) => ({ name: `c${at}`, type: queriedTypeOf(type) }));
  const direct = fields.map(({ column, isLoose, notations }, at) => ({
    ...schema[at],
    source: columns[column].name,
    isLoose,
    notated: notations,
  }));
  const table = { columns: direct, rule: "inferred", ignoresOthers: true, anchors: [] } as const;
  const select = (wanted: DirectTable): Promise<string> =>
    selectChecked({ ...scan, files, settings }, schema, { checked, reader: directReader, table: wanted });
  // A column such as 31/12/2024 is text unless a statement needs its dates, and only those need our reader.
  const isOther = (at: number): boolean => fields[at].column === fields[at - 1]?.column;
  const usual = { ...table, columns: direct.map((column, at) => ({ ...column, isUnread: isOther(at) })) };
  const gains = [...checked.values()].some(
    (file) => !fits(file, directReader, table) && fits(file, directReader, usual),
  );
  const rows = gains ? { usual: await select(usual), all: lazy(() => select(table)) } : await select(table);

  const choices = columns.map(({ name, readings, placeholders }) => ({
    name,
    readings: readings.map((reading) => ({
      item: items.get(reading)!,
      notices: reading.notices,
      literals: reading.type.kind === "string" ? ["", ...placeholders] : [],
      keepsPlaceholders: reading.type.kind === "string" && placeholders.length > 0,
      mendsOrder: reading.mendsOrder ?? false,
    })),
  }));
  return selectReadings(query, rows, choices, fileColumnNames(scan));
}
