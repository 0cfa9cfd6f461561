// Divides files into runs of neighbours, so that their rows stay in order whoever reads them.
import type { FileRange } from "../../storage/file-range.js";
import { appendAll, sumOf } from "../../support/arrays.js";

/** Each run adds a job or a branch of a UNION, which soon costs more than reading a few small files saves. */
const MAX_DIRECT_RUNS = 64;

export interface Run<Range> {
  readonly isDirect: boolean;
  readonly ranges: Range[];
}

/** Neighbours with the same layout form a direct run, and those with none form a run for our reader. */
export function runsOf<Range extends FileRange>(
  ranges: readonly Range[],
  layoutOf: (range: Range) => string | undefined,
): Run<Range>[] {
  const groups: { readonly layout: string | undefined; readonly ranges: Range[] }[] = [];
  for (const range of ranges) {
    const layout = layoutOf(range);
    if (groups.length === 0 || groups.at(-1)!.layout !== layout) groups.push({ layout, ranges: [] });
    groups.at(-1)!.ranges.push(range);
  }
  const sizes = new Map(groups.map((group) => [group, bytesIn(group.ranges)]));
  const largest = groups.filter(({ layout }) => layout !== undefined).sort((a, b) => sizes.get(b)! - sizes.get(a)!);
  const direct = new Set(largest.slice(0, MAX_DIRECT_RUNS));
  const runs: Run<Range>[] = [];
  for (const group of groups) {
    const isDirect = direct.has(group);
    if (isDirect || (runs.at(-1)?.isDirect ?? true)) runs.push({ isDirect, ranges: [] });
    appendAll(runs.at(-1)!.ranges, group.ranges);
  }
  return runs;
}

/** The runs before the columns are known, when all that matters is whether a file has passed its check. */
export const checkedRunsOf = <Range extends FileRange>(
  ranges: readonly Range[],
  checked: ReadonlyMap<FileRange, unknown>,
): Run<Range>[] => runsOf(ranges, (range) => (checked.has(range) ? "" : undefined));

export const bytesIn = (ranges: readonly FileRange[]): number => sumOf(ranges, ({ start, end }) => end - start);
