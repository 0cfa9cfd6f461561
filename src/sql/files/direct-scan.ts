// The ways in which a format's `select` has DuckDB read the files that it can, and the workers the others.
import type { Format } from "../../formats/format.js";
import { currentAttempt } from "../../streaming/attempts.js";
import { type CheckedFiles, checkFiles } from "../direct/check-files.js";
import { type DirectRead, runsFor, selectDirectly, unionOf } from "../direct/direct-read.js";
import { checkedRunsOf } from "../direct/runs.js";
import type { Schema } from "../schema.js";
import type { TableScan } from "./format-hooks.js";
import { fileColumnsOf, type TableFile } from "./listing.js";
import { selectTyped } from "./worker-scan.js";

/** `request` is for the format's `splitChecker`. */
export async function checkScan<Summary>(
  { query, origin, files, settings }: TableScan,
  request: unknown,
  format: Format = settings.format,
): Promise<CheckedFiles<Summary>> {
  const { engine, signal } = query;
  // A save inside a streaming batch is known by its number, so it must not start again.
  const allowsInPlace = query.files.allowsInPlace && !currentAttempt();
  const allowed = settings.skipRecords ? [] : files.filter(({ path }) => query.files.allows(path));
  const newDirectory = (): string => query.scratchDirectory();
  return checkFiles(allowed, { engine, origin, format, request, newDirectory, allowsInPlace, signal });
}

/** What each file holds, in order: from its check if it has passed one, and otherwise from reading it. */
export async function summarise<Summary, Found>(
  { files }: TableScan,
  checked: CheckedFiles<Summary>,
  fromSummary: (summary: Summary) => Found,
  read: (files: readonly TableFile[]) => Promise<Found[]>,
): Promise<Found[]> {
  const found: Found[][] = [];
  for (const { isDirect, ranges } of checkedRunsOf(files, checked)) {
    found.push(isDirect ? ranges.flatMap((file) => checked.get(file)!.summaries.map(fromSummary)) : await read(ranges));
  }
  return found.flat();
}

/** Like `selectTyped`, whose columns the direct table must have. */
export async function selectChecked(scan: TableScan, schema: Schema, direct: DirectRead): Promise<string> {
  const { query, files, withFile } = scan;
  const selects: string[] = [];
  for (const { isDirect, ranges } of runsFor(query, direct, files)) {
    const isUsed = isDirect && schema.length > 0;
    selects.push(
      isUsed
        ? selectDirectly(query, direct, ranges, fileColumnsOf(files[0], withFile))
        : await selectTyped({ ...scan, files: ranges }, schema),
    );
  }
  return unionOf(selects);
}
