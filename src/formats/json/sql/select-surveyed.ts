// Reads JSON files with the columns that a survey of their records suggests.
import { isDeepStrictEqual } from "node:util";
import type { CheckedFiles } from "../../../sql/direct/check-files.js";
import { type ColumnReading, selectReadings } from "../../../sql/files/column-readings.js";
import { selectChecked } from "../../../sql/files/direct-scan.js";
import type { TableScan } from "../../../sql/files/format-hooks.js";
import { mapLeaves } from "../../../sql/files/leaves.js";
import { noColumnsError, fileColumnNames, selectTyped } from "../../../sql/files/worker-scan.js";
import type { Shape } from "../../../sql/json-inference/shape.js";
import { JsonTyper, type KeyedField } from "../../../sql/json-inference/types.js";
import { quoteIdentifier } from "../../../sql/quote.js";
import { queriedTypeOf } from "../../../sql/text-inference/digits.js";
import type { JsonTableRead } from "../index.js";
import { directReader } from "./direct-reader.js";
import { watchQuotedNumbers } from "./quoted-numbers.js";
import { type SurveyedRead } from "./survey.js";

const MAX_NOTICES_PER_COLUMN = 5;

export async function selectSurveyed(
  scan: TableScan<JsonTableRead>,
  record: Shape,
  checked: CheckedFiles,
): Promise<string> {
  const { query } = scan;
  if (!record.counts.object) throw noColumnsError(scan);
  // A table needs a column, even for a query that only counts.
  if (!record.members) return selectTyped(scan, [{ name: "value", type: { kind: "void" } }]);
  const namer = new JsonTyper("usual");
  const members = namer.membersOf(record, "");
  for (const { message } of namer.notices) query.driver.engine.warn(message);

  const fields: KeyedField[] = [];
  const columns = members.map(({ field, shape }) => {
    const readings: ColumnReading[] = [];
    const first = fields.length;
    let placeholders: string[] | undefined;
    // Only a field that mixes numbers and strings has more than one reading.
    for (const mode of ["usual", "numbers", "verbatim"] as const) {
      const typer = new JsonTyper(mode);
      const type = typer.typeOf(shape, field.name);
      placeholders ??= [...typer.placeholders];
      if (fields.slice(first).some((other) => isDeepStrictEqual(other.type, type))) continue;
      readings.push({
        item: `c${fields.push({ ...field, type }) - 1} AS ${quoteIdentifier(field.name)}`,
        notices: typer.notices.slice(0, MAX_NOTICES_PER_COLUMN),
        literals: mode === "verbatim" ? placeholders : [],
        keepsPlaceholders: mode === "verbatim" && placeholders.length > 0,
        mendsOrder: mode === "numbers",
      });
    }
    return { name: field.name, readings };
  });
  const settings: SurveyedRead = { ...scan.settings, fields };
  const schema = fields.map(({ type }, at) => ({ name: `c${at}`, type: mapLeaves(type, queriedTypeOf) }));
  const direct = fields.map(({ name, key = name }, at) => ({ ...schema[at], source: key }));
  const table = { columns: direct, rule: "inferred", ignoresOthers: true, anchors: [] } as const;
  const rows = await selectChecked({ ...scan, settings }, schema, { checked, reader: directReader, table });
  const sql = await selectReadings(query, rows, columns, fileColumnNames(scan));
  const explained = columns.filter(({ readings }) => readings.length > 1 || readings[0].notices.length > 0);
  watchQuotedNumbers(
    scan,
    sql,
    explained.map(({ name }) => name),
  );
  return sql;
}
