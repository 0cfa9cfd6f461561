import { withoutDocuments } from "../../../sql/files/documents.js";
import type { DriverHooks, TableScan } from "../../../sql/files/format-hooks.js";
import { selectTyped } from "../../../sql/files/worker-scan.js";
import type { CsvTableRead } from "../table-options.js";
import { inferTable } from "./infer-table.js";
import { selectInferredTable } from "./select-inferred.js";

export const driverHooks: DriverHooks<CsvTableRead> = {
  async select(given, schema) {
    const scan = withDataFiles(given);
    return schema ? selectTyped(scan, schema) : selectInferredTable(scan, await inferTable(scan));
  },
  hasDateRange: true,
};

function withDataFiles(scan: TableScan<CsvTableRead>): TableScan<CsvTableRead> {
  const files = withoutDocuments(scan.files);
  const kept = new Set(files);
  for (const { path } of scan.files.filter((file) => !kept.has(file))) {
    scan.query.driver.engine.warn(`${path} was left out, since it is a document. If it holds CSV, name it *.csv.`);
  }
  return { ...scan, files };
}
