// Sums up, for each file of a batch, what the tasks counted for each split.
import type { BadRecord, Split } from "../../formats/index.js";
import type { PlanNode } from "../../plan/node.js";
import type { FileRange } from "../../storage/file-range.js";
import type { InputMetrics } from "../../task/task.js";

export interface FileCount {
  readonly range: FileRange;
  records: number;
  badRecords: number;
}

/** The files that a step reads by itself, and not in a plan, as DuckDB does. */
export interface DirectFiles {
  /** All the files of the input, in order. */
  readonly ranges: readonly FileRange[];
  /** Those that it reads. Such a file has no bad records. */
  readonly checked: ReadonlyMap<FileRange, { readonly records: number }>;
}

/** The files that a node has read, in order. `metrics` must be in partition order. */
export function fileCountsOf(node: PlanNode, metrics: readonly InputMetrics[]): FileCount[] {
  const counts: FileCount[] = [];
  let file: FileCount | undefined;
  for (const { partition, splitCounts } of metrics) {
    if (!splitCounts || node.kind !== "operator") continue;
    // The driver has the splits, so a task need not send their paths back.
    const { pieces } = node.dataFor!(partition) as { readonly pieces: readonly Split[] };
    for (let index = 0; index < pieces.length; index++) {
      const { range } = pieces[index];
      if (file?.range !== range) counts.push((file = { range, records: 0, badRecords: 0 }));
      file.records += splitCounts[2 * index];
      file.badRecords += splitCounts[2 * index + 1];
    }
  }
  return counts;
}

export function withDirectFiles(counts: readonly FileCount[], { ranges, checked }: DirectFiles): FileCount[] {
  const byRange = new Map(counts.map((count) => [count.range, count]));
  return ranges.map(
    (range) => byRange.get(range) ?? { range, records: checked.get(range)?.records ?? 0, badRecords: 0 },
  );
}

/** The dead letters of a file that an earlier batch read, and whose records a window has kept. */
export type EarlierRejects = [source: string, path: string, count: number];

/** Adds each letter to the bad records of the file that it names, and counts those of other files. `files` is by source. */
export function addLaterRejects(
  files: ReadonlyMap<string, readonly FileCount[]>,
  letters: Iterable<BadRecord>,
): EarlierRejects[] {
  const byPath = new Map<string, Map<string, FileCount>>();
  for (const [source, counts] of files) {
    if (counts.length === 0) continue;
    const paths = new Map<string, FileCount>();
    for (const count of counts) if (count.range.origin) paths.set(count.range.origin.path, count);
    for (const count of counts) paths.set(count.range.path, count);
    byPath.set(source, paths);
  }
  const earlier = new Map<string, EarlierRejects>();
  for (const { file, source } of letters) {
    if (file === undefined) continue;
    const paths = source === undefined ? [...byPath.values()].find((each) => each.has(file)) : byPath.get(source);
    const count = paths?.get(file);
    if (count) count.badRecords++;
    else if (source !== undefined) {
      const key = `${source}\0${file}`;
      earlier.set(key, [source, file, (earlier.get(key)?.[2] ?? 0) + 1]);
    }
  }
  return [...earlier.values()];
}
