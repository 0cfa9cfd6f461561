import { withDataFiles } from "../../../sql/files/documents.js";
import type { DriverHooks } from "../../../sql/files/format-hooks.js";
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
