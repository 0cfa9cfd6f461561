import { noRowsOf, textColumns } from "../../../sql/files/columns.js";
import type { DriverHooks, TableScan } from "../../../sql/files/format-hooks.js";
import { noColumnsError, partitionColumnNames, selectInferred, selectTyped } from "../../../sql/files/worker-scan.js";
import { quoteIdentifier } from "../../../sql/quote.js";
import type { CsvTableRead } from "../table-options.js";
import { typeCsvColumns } from "./infer-types.js";

export const driverHooks: DriverHooks<CsvTableRead> = {
  select: (scan, schema) => (schema ? selectTyped(scan, schema) : selectWithoutSchema(scan)),
  hasDateRange: true,
};

async function selectWithoutSchema(scan: TableScan<CsvTableRead>): Promise<string> {
  const { query, files, settings } = scan;
  const { format, nullValue, inferSchema } = settings;
  const { csvColumnsOf } = await import("../reader.js");
  let header: readonly string[] = [];
  for (const file of files) if ((header = await csvColumnsOf(file, format)).length > 0) break;
  const sql = await selectInferred(scan);
  if (sql === undefined && header.length === 0) throw noColumnsError(scan);
  if (sql === undefined) return noRowsOf(textColumns([...header, ...partitionColumnNames(scan)]));
  // A JavaScript object puts keys such as "2024" first, so the order of the columns has to come from the header.
  const found = (await query.describe(sql)).map(({ name }) => name);
  const names = new Set([...header.filter((name) => found.includes(name)), ...found]);
  const except = [...partitionColumnNames(scan), ...(format.schema ?? []).map(([name]) => name)];
  const ordered = `SELECT ${[...names].map(quoteIdentifier).join(", ")} FROM (${sql})`;
  return typeCsvColumns(query, ordered, { nullValue, inferSchema, except });
}
