// What a set of CSV files holds: which files belong, their columns, and how each column can be read.
import { operatorNode } from "../../../builders/narrow.js";
import type { CheckedFiles } from "../../../sql/direct/check-files.js";
import { checkScan, summarise } from "../../../sql/files/direct-scan.js";
import type { TableScan } from "../../../sql/files/format-hooks.js";
import type { TableFile } from "../../../sql/files/listing.js";
import { noColumnsError } from "../../../sql/files/worker-scan.js";
import type { DataType } from "../../../sql/schema.js";
import { type NotatedColumn, withFileNotations } from "../../../sql/text-inference/file-notations.js";
import { countOf, countValues, newProfile, type TextProfile } from "../../../sql/text-inference/profile.js";
import { type Reading, readingsOf } from "../../../sql/text-inference/readings.js";
import * as tables from "../../../sql/text-inference/tables.js";
import { planSplits } from "../../splits.js";
import type { CsvColumnType } from "../options.js";
import type { CsvTableRead } from "../table-options.js";
import type { CsvRequest, CsvSummary } from "./check-split.js";
import { profileFiles } from "./profile-files.js";

export interface InferredColumn extends NotatedColumn {
  /** The usual reading comes first. */
  readonly readings: readonly Reading[];
  /** The placeholders that it holds, which are null in every reading but text. */
  readonly placeholders: readonly string[];
  readonly hasValues: boolean;
}

export interface InferredTable {
  readonly files: readonly TableFile[];
  readonly columns: readonly InferredColumn[];
  readonly checked: CheckedFiles;
}

/** The type of a column that csvFile's `schema` option has already converted. */
function statedType(stated: CsvColumnType, profile: TextProfile): DataType {
  const { exceedsBigint, exceedsDouble } = profile.digits;
  if (stated === "date") return { kind: "timestamp" };
  if (stated === "string" || stated === "boolean") return { kind: stated };
  if (stated !== "number") return { kind: exceedsBigint ? "hugeint" : "bigint" };
  return { kind: countOf(profile, ["integer"]) === countValues(profile) && !exceedsDouble ? "bigint" : "double" };
}

async function profilesOf({ query, origin, files, settings }: TableScan<CsvTableRead>): Promise<tables.TableProfile[]> {
  const { format } = settings;
  const inferSchema = settings.inferSchema || format.schema !== undefined;
  const partitions = planSplits(files, format, { minPartitions: query.driver.engine.backend.parallelism });
  const node = operatorNode(origin, profileFiles, [], {
    countPartitions: () => partitions.length,
    dataFor: (partition) => ({ splits: partitions[partition], format, inferSchema }),
  });
  return (await query.driver.submit(node).records({ signal: query.signal })) as tables.TableProfile[];
}

/** With no rows at all, the first header names the columns. */
function emptyColumnsOf(scan: TableScan, [first]: readonly tables.TableProfile[]): tables.ColumnProfile[] {
  if (!first) throw noColumnsError(scan);
  return first.columns.map((name) => ({ name, profile: newProfile() }));
}

export async function inferTable(scan: TableScan<CsvTableRead>): Promise<InferredTable> {
  const { format, inferSchema } = scan.settings;
  // The reader converts the columns that its own schema option names.
  const checked = format.schema
    ? new Map()
    : await checkScan<CsvSummary>(scan, { isAllText: !inferSchema } satisfies CsvRequest);
  const all = tables.joinTables(
    await summarise<CsvSummary, tables.TableProfile>(
      scan,
      checked,
      ({ table }) => table,
      (files) => profilesOf({ ...scan, files }),
    ),
  );
  const { kept, notices } = tables.withoutStrays(all);
  const profiles = kept.some(tables.hasRows) ? tables.mergeColumns(kept) : emptyColumnsOf(scan, kept);
  notices.push(
    ...tables.missingColumnNotices(
      kept,
      profiles.map(({ name }) => name),
    ),
  );
  for (const { message } of notices) scan.query.driver.engine.warn(message);

  const stated = new Map(format.schema);
  const columns = withFileNotations(profiles, format.notation).map((column): InferredColumn => {
    const { name, profile } = column;
    const type = stated.get(name) ?? (inferSchema ? undefined : "string");
    const readings = type
      ? [{ type: statedType(type, profile), notices: [] }]
      : readingsOf(column, { hasDeadLetters: false });
    const placeholders = profile.placeholders.map(({ text }) => text);
    return { ...column, readings, placeholders, hasValues: type !== undefined || countValues(profile) > 0 };
  });
  const strays = new Set(all.flatMap((table) => (kept.includes(table) ? [] : [...table.paths])));
  return { files: scan.files.filter(({ path }) => !strays.has(path)), columns, checked };
}
