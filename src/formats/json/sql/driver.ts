import type { DriverHooks, TableScan } from "../../../sql/files/format-hooks.js";
import {
  noColumnsError,
  partitionColumnNames,
  scanNode,
  selectInferred,
  selectTyped,
} from "../../../sql/files/worker-scan.js";
import { isTypeConflict, lenientJsonSchema } from "./type-conflicts.js";

export const driverHooks: DriverHooks = {
  select: (scan, schema) => (schema ? selectTyped(scan, schema) : selectWithoutSchema(scan)),
  hasDateRange: true,
};

async function selectWithoutSchema(scan: TableScan): Promise<string> {
  try {
    const sql = await selectInferred(scan);
    if (sql === undefined) throw noColumnsError(scan);
    return sql;
  } catch (error) {
    if (!isTypeConflict(error)) throw error;
    const schema = await lenientJsonSchema(scan.query, scanNode(scan));
    return selectTyped(
      scan,
      schema.filter(({ name }) => !partitionColumnNames(scan).includes(name)),
    );
  }
}
