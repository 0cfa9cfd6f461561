import type { DriverHooks, TableScan } from "../../../sql/files/format-hooks.js";
import {
  noColumnsError,
  partitionColumnNames,
  scanNode,
  selectInferred,
  selectTyped,
} from "../../../sql/files/worker-scan.js";
import type { JsonTableRead } from "../index.js";
import { isTypeConflict, lenientJsonSchema } from "./type-conflicts.js";

export const driverHooks: DriverHooks<JsonTableRead> = {
  select: (scan, schema) => (schema ? selectTyped(scan, schema) : selectWithoutSchema(scan)),
  hasDateRange: true,
};

async function selectWithoutSchema(scan: TableScan<JsonTableRead>): Promise<string> {
  const { dateFormat, timestampFormat } = scan.settings.dates;
  if (dateFormat ?? timestampFormat) {
    scan.query.driver.engine.warn(
      `${scan.files[0].path} is read with no schema, so its dates stay text. Give a schema.`,
    );
  }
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
