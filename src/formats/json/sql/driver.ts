import type { CheckedFiles } from "../../../sql/direct/check-files.js";
import { bytesIn } from "../../../sql/direct/runs.js";
import { isSchemaMismatch } from "../../../sql/exchange/conversion-error.js";
import { MAX_STREAMED_LIST_DEPTH } from "../../../sql/exchange/wire.js";
import { checkScan, selectChecked } from "../../../sql/files/direct-scan.js";
import { withDataFiles } from "../../../sql/files/documents.js";
import type { DriverHooks, TableScan } from "../../../sql/files/format-hooks.js";
import { selectInferred, selectTyped } from "../../../sql/files/worker-scan.js";
import { MAX_TOTAL_FIELDS } from "../../../sql/json-inference/wide-objects.js";
import { hasWideObjects } from "../../../sql/json-inference/wide-objects.js";
import type { Schema } from "../../../sql/schema.js";
import { lazy } from "../../../support/lazy.js";
import type { JsonTableRead } from "../index.js";
import { warnOfPaddedKeys, warnOfStrayFiles, warnOfUnmatchedFiles } from "./check-files.js";
import type { JsonSummary } from "./check-split.js";
import { directReader as reader } from "./direct-reader.js";
import { watchQuotedNumbers } from "./quoted-numbers.js";
import { selectSurveyed } from "./select-surveyed.js";
import { surveyOf } from "./survey.js";

export const driverHooks: DriverHooks<JsonTableRead> = {
  async select(given, schema) {
    const scan = withDataFiles(given);
    if (schema) {
      await warnOfUnmatchedFiles(scan, schema);
      return selectDeclared(scan, schema);
    }
    const checked = await checkScan<JsonSummary>(scan, {});
    await warnOfStrayFiles(scan, checked);
    const sql = await selectWithoutSchema(scan, checked);
    await warnOfPaddedKeys(scan, sql);
    return sql;
  },
  direct: reader,
  hasDateRange: true,
};

async function selectDeclared(scan: TableScan<JsonTableRead>, schema: Schema): Promise<string> {
  const { dates, format } = scan.settings;
  if (dates.dateFormat ?? dates.timestampFormat) return selectTyped(scan, schema);
  const checked = await checkScan(scan, reader.requestFor({ declared: schema, needsRecords: false }, format));
  const table = { columns: schema, rule: "declared", ignoresOthers: true, anchors: [] } as const;
  return selectChecked(scan, schema, { checked, reader, table });
}

async function selectWithoutSchema(
  scan: TableScan<JsonTableRead>,
  checked: CheckedFiles<JsonSummary>,
): Promise<string> {
  const { dateFormat, timestampFormat } = scan.settings.dates;
  if (dateFormat ?? timestampFormat) {
    scan.query.driver.engine.warn(
      `${scan.files[0].path} is read with no schema, so its dates stay text. Give a schema.`,
    );
  }
  const survey = lazy(() => surveyOf(scan, checked));
  const surveyed = async (): Promise<string> => selectSurveyed(scan, await survey(), checked);
  // A survey reads the other files twice. It also makes maps of some wide objects that are structs if they are regular.
  if (2 * bytesIn([...checked.keys()]) > bytesIn(scan.files) && !hasWideObjects(await survey())) return surveyed();
  try {
    // Regular records are inferred in the pass that reads them.
    const sql = await selectInferred(scan, { maxListDepth: MAX_STREAMED_LIST_DEPTH, maxFieldCount: MAX_TOTAL_FIELDS });
    if (sql === undefined) return await surveyed();
    watchQuotedNumbers(scan, sql);
    return sql;
  } catch (error) {
    if (!isSchemaMismatch(error)) throw error;
    return surveyed();
  }
}
