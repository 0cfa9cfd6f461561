import { isSchemaMismatch } from "../../../sql/exchange/conversion-error.js";
import { MAX_STREAMED_LIST_DEPTH } from "../../../sql/exchange/wire.js";
import { withDataFiles } from "../../../sql/files/documents.js";
import type { DriverHooks, TableScan } from "../../../sql/files/format-hooks.js";
import { selectInferred, selectTyped } from "../../../sql/files/worker-scan.js";
import { MAX_TOTAL_FIELDS } from "../../../sql/json-inference/wide-objects.js";
import type { JsonTableRead } from "../index.js";
import { warnOfPaddedKeys, warnOfStrayFiles, warnOfUnmatchedFiles } from "./check-files.js";
import { watchQuotedNumbers } from "./quoted-numbers.js";
import { selectSurveyed } from "./select-surveyed.js";

export const driverHooks: DriverHooks<JsonTableRead> = {
  async select(given, schema) {
    const scan = withDataFiles(given);
    if (schema) {
      await warnOfUnmatchedFiles(scan, schema);
      return selectTyped(scan, schema);
    }
    await warnOfStrayFiles(scan);
    const sql = await selectWithoutSchema(scan);
    await warnOfPaddedKeys(scan, sql);
    return sql;
  },
  hasDateRange: true,
};

/** Most files are regular, and are inferred in the pass that reads them. The others take two more passes. */
async function selectWithoutSchema(scan: TableScan<JsonTableRead>): Promise<string> {
  const { dateFormat, timestampFormat } = scan.settings.dates;
  if (dateFormat ?? timestampFormat) {
    scan.query.driver.engine.warn(
      `${scan.files[0].path} is read with no schema, so its dates stay text. Give a schema.`,
    );
  }
  try {
    const sql = await selectInferred(scan, { maxListDepth: MAX_STREAMED_LIST_DEPTH, maxFieldCount: MAX_TOTAL_FIELDS });
    if (sql === undefined) return await selectSurveyed(scan);
    watchQuotedNumbers(scan, sql);
    return sql;
  } catch (error) {
    if (!isSchemaMismatch(error)) throw error;
    return selectSurveyed(scan);
  }
}
