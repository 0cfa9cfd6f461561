import { checkScan, selectChecked } from "../../../sql/files/direct-scan.js";
import { withDataFiles } from "../../../sql/files/documents.js";
import type { DriverHooks, TableScan } from "../../../sql/files/format-hooks.js";
import type { Schema } from "../../../sql/schema.js";
import type { CsvTableRead } from "../table-options.js";
import { directReader as reader } from "./direct-reader.js";
import { inferTable } from "./infer-table.js";
import { selectInferredTable } from "./select-inferred.js";
import { declaredColumnsRefiner } from "./worker.js";

export const driverHooks: DriverHooks<CsvTableRead> = {
  async select(given, schema) {
    const scan = withDataFiles(given);
    return schema ? selectDeclared(scan, schema) : selectInferredTable(scan, await inferTable(scan));
  },
  direct: reader,
  hasDateRange: true,
};

async function selectDeclared(scan: TableScan<CsvTableRead>, schema: Schema): Promise<string> {
  const format = { ...scan.settings.format, refiner: declaredColumnsRefiner({ ...scan.settings, schema }) };
  const checked = await checkScan(scan, reader.requestFor({ declared: schema, needsRecords: false }, format), format);
  const table = { columns: schema, rule: "declared", ignoresOthers: true, anchors: [] } as const;
  return selectChecked(scan, schema, { checked, reader, table });
}
