// Finds out which files DuckDB may be able to read directly, and what they hold.
import { operatorNode } from "../../builders/narrow.js";
import type { Format } from "../../formats/format.js";
import { planSplits } from "../../formats/splits.js";
import type { Origin } from "../../plan/origin.js";
import type { Scope } from "../../plan/scope.js";
import type { FileRange } from "../../storage/file-range.js";
import { isRemotePath } from "../../storage/index.js";
import { sumOf } from "../../support/arrays.js";
import { KIB, MIB } from "../../support/units.js";
import type { SqlEngine } from "../engine/sql-engine.js";
import { loadDriverHooks } from "../files/format-hooks.js";
import { type CheckData, type CheckedSplit, checkSplits } from "./check-operator.js";
import type { CopiedFile } from "./copies.js";
import { stampOf } from "./file-watch.js";
import { bytesIn } from "./runs.js";

/** DuckDB takes longer to open a smaller file than our reader takes to read it. */
export const MIN_DIRECT_BYTES = 8 * KIB;

export interface CheckedFile<Summary = unknown> {
  readonly records: number;
  /** One for each split that has records. */
  readonly summaries: readonly Summary[];
  /** What DuckDB is to open: the file itself, or copies of its records. */
  readonly opened: readonly CopiedFile[];
  /** The file's stamp before it was checked, if DuckDB is to open the file itself. */
  readonly stamp: string | undefined;
}

export type CheckedFiles<Summary = unknown> = ReadonlyMap<FileRange, CheckedFile<Summary>>;

export interface FileCheck {
  readonly engine: SqlEngine;
  readonly origin: Origin;
  readonly format: Format;
  /** What the format's `splitChecker` is to summarise. */
  readonly request: unknown;
  /** Makes a directory for copies, which lasts for as long as they are needed. */
  newDirectory(): string;
  readonly allowsInPlace: boolean;
  readonly signal?: AbortSignal;
  readonly scope?: Scope;
}

/** DuckDB takes a path with one of these for a pattern, and is given no other odd name either. */
const UNUSUAL_PATH = /[*?[\\\p{Cc}\p{Cs}\ufffd]/u;

function stampIfWhole({ path, start, end, holeBytes, prefix, via }: FileRange): string | undefined {
  if (start > 0 || holeBytes || prefix || via || isRemotePath(path) || UNUSUAL_PATH.test(path)) return undefined;
  return stampOf(path, end);
}

/** A string says why the file needs our reader. */
function fileOf<Summary>(
  { path, end }: FileRange,
  splits: readonly (CheckedSplit<Summary> | string)[],
  stamp: string | undefined,
): CheckedFile<Summary> | string {
  if (!splits.every((split) => typeof split !== "string")) return splits.find((split) => typeof split === "string")!;
  const filled = splits.filter(({ records }) => records > 0);
  const records = sumOf(filled, (split) => split.records);
  if (records === 0) return "it has no records";
  const summaries = filled.map(({ summary }) => summary);
  if (filled.every(({ copies }) => !copies)) return { records, summaries, stamp, opened: [{ path, bytes: end }] };
  if (filled.some(({ copies }) => !copies)) return "it changed while it was checked";
  return { records, summaries, stamp: undefined, opened: filled.flatMap(({ copies }) => copies!) };
}

/** The largest file that one thread may read by itself: its buffer must fit, and the other threads must have work. */
function maxWholeBytes({ memoryBytes, threadsInUse }: SqlEngine, ranges: readonly FileRange[]): number {
  return Math.min(64 * MIB, memoryBytes / threadsInUse / 4, Math.max(4 * MIB, bytesIn(ranges) / threadsInUse / 2));
}

/** Returns the ranges that passed. On a cluster none does, since a copy would be on an executor's disk. */
export async function checkFiles<Summary>(
  all: readonly FileRange[],
  { engine, origin, format, request, newDirectory, allowsInPlace, signal, scope }: FileCheck,
): Promise<CheckedFiles<Summary>> {
  const { driver } = engine;
  const { optimize, backend } = driver.engine;
  const ranges = all.filter(({ start, end }) => end - start >= MIN_DIRECT_BYTES);
  if (!optimize || backend.isRemote || ranges.length === 0) return new Map();
  const { readsWholeFiles } = (await loadDriverHooks(format.kind)).direct!;
  const maxInPlace = !allowsInPlace ? 0 : readsWholeFiles ? maxWholeBytes(engine, ranges) : Infinity;
  const stamps = new Map(ranges.map((range) => [range, range.end <= maxInPlace ? stampIfWhole(range) : undefined]));
  const partitions = planSplits(ranges, format, { minPartitions: backend.parallelism }).map((splits) =>
    splits.map((split) => ({ ...split, mayStayInPlace: stamps.get(split.range) !== undefined })),
  );
  const directory = newDirectory();
  const node = operatorNode(origin, checkSplits, [], {
    scope,
    countPartitions: () => partitions.length,
    dataFor: (partition): CheckData => ({ splits: partitions[partition], format, request, directory }),
  });
  const results = (await driver.submit(node).records({ signal })) as (CheckedSplit<Summary> | string)[];
  const found = new Map(ranges.map((range) => [range, [] as typeof results]));
  for (const [at, { range }] of partitions.flat().entries()) found.get(range)!.push(results[at]);
  const checked = new Map<FileRange, CheckedFile<Summary>>();
  for (const [range, splits] of found) {
    const file = fileOf(range, splits, stamps.get(range));
    if (typeof file === "string") noteFallback(engine, range, file);
    else checked.set(range, file);
  }
  return checked;
}

export function noteFallback({ driver }: SqlEngine, { path }: FileRange, reason: string): void {
  driver.engine.details.next(`${path} is not read directly: ${reason}`);
}
