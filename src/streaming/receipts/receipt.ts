// What a commit record says of its batch. The keys are a stored format. Zeros and empty lists are left out, so the
// receipt of an idle batch is `{}`.
import type { BadRecord } from "../../formats/index.js";
import type { PlanNode } from "../../plan/node.js";
import { absolutePath } from "../../storage/index.js";
import { sumOf } from "../../support/arrays.js";
import { readBlock } from "../../task/blocks/block.js";
import type { Rejected } from "../attempts.js";
import type { Batch } from "../batch.js";
import type { BatchContext } from "../batch-execution.js";
import type { OutputInfo } from "../events.js";
import type { SealedGraph } from "../graph.js";
import { addLaterRejects, type EarlierRejects, type FileCount } from "./file-counts.js";

/** The plan has the files' names. These lists follow the order in which its range reads them. */
export type FilesReceipt = {
  readonly records: readonly number[];
  readonly badRecords?: readonly number[] | undefined;
  /** Only in a redone batch, which may have gone without some of its files. */
  readonly names?: readonly (string | null)[] | undefined;
};

/** What a redone batch went without. A directory has a sentence for each file, in the order of its range. */
type MissingInput = readonly [source: string, sentences: readonly string[]];

export type Receipt = {
  readonly inputs?: readonly (readonly [source: string, records: number, ...files: [] | [FilesReceipt]])[] | undefined;
  readonly outputs?: readonly (readonly [name: string, records: number, ...directory: [] | [string]])[] | undefined;
  readonly deadLetters?: readonly [count: number, path: string] | undefined;
  readonly earlierRejects?: readonly Readonly<EarlierRejects>[] | undefined;
  readonly redriven?: readonly [letters: number, records: number] | undefined;
  readonly late?: number | undefined;
  readonly missing?: readonly MissingInput[] | undefined;
};

export interface WrittenOutput {
  readonly info: OutputInfo;
  readonly directory: string | undefined;
}

export interface BatchOutcome {
  readonly outputs: readonly WrittenOutput[];
  readonly deadLetters: { readonly count: number; readonly path: string } | undefined;
  readonly rejectedByOutputs: readonly Rejected[];
  readonly isRedo: boolean;
  readonly missing: readonly MissingInput[];
}

/** The dead letters that no file's reader has counted. */
function* laterRejectsOf(batch: Batch, { rejectedByOutputs }: BatchOutcome): Generator<BadRecord> {
  const bySteps = batch.inputMetricsOf().flatMap(({ rejected, splitCounts }) => (splitCounts ? [] : (rejected ?? [])));
  for (const { block } of [...bySteps, ...(batch.guard?.rejected ?? []), ...rejectedByOutputs]) {
    for (const letters of readBlock(block)) yield* letters as BadRecord[];
  }
  for (const letters of batch.badRecords.values()) yield* letters;
}

/** A redriven record that fails again has been counted for its file already. */
function* withoutRedriven({ settings: { intake } }: Batch, letters: Iterable<BadRecord>): Generator<BadRecord> {
  const placeOf = ({ file, line }: BadRecord): string => `${file}:${line}`;
  const redriven = new Set(intake && [...intake.atSources.values(), ...intake.atSteps.values()].flat().map(placeOf));
  for (const letter of letters) if (!redriven.has(placeOf(letter))) yield letter;
}

function filesReceiptOf(counts: readonly FileCount[], isRedo: boolean): FilesReceipt {
  const hasBad = counts.some(({ badRecords }) => badRecords > 0);
  return {
    records: counts.map(({ records }) => records),
    badRecords: hasBad ? counts.map(({ badRecords }) => badRecords) : undefined,
    names: isRedo ? counts.map(({ range }) => range.origin?.name ?? null) : undefined,
  };
}

function redrivenIn(batch: Batch, { inputStreams }: SealedGraph): Receipt["redriven"] {
  const { intake } = batch.settings;
  return intake && [intake.count, intake.countAtSteps + sumOf(inputStreams, (each) => batch.countRedriven(each))];
}

const unlessEmpty = <Item>(items: readonly Item[]): readonly Item[] | undefined =>
  items.length > 0 ? items : undefined;

export function receiptOf(batch: Batch, { commitLog, graph }: BatchContext, outcome: BatchOutcome): Receipt {
  const { deadLetters, isRedo } = outcome;
  const nodes = new Map<string, PlanNode>();
  for (const [inputStream, node] of batch.settings.inputs) nodes.set(commitLog.nameOf(inputStream), node);
  const files = new Map([...nodes].map(([source, node]) => [source, batch.countFiles(node)]));
  const earlier = deadLetters ? addLaterRejects(files, withoutRedriven(batch, laterRejectsOf(batch, outcome))) : [];

  const inputs = [...nodes].map(([source, node]): NonNullable<Receipt["inputs"]>[number] => {
    const [records, counts] = [batch.countRecords(node), files.get(source)!];
    return counts.length > 0 ? [source, records, filesReceiptOf(counts, isRedo)] : [source, records];
  });
  const redriven = redrivenIn(batch, graph);
  const outputs = outcome.outputs.flatMap(
    ({ info: { name, numRecords }, directory }): NonNullable<Receipt["outputs"]> => {
      if (directory !== undefined) return [[name, numRecords, directory]];
      return numRecords > 0 || inputs.length > 0 || redriven ? [[name, numRecords]] : [];
    },
  );
  return {
    inputs: unlessEmpty(inputs),
    outputs: unlessEmpty(outputs),
    deadLetters: deadLetters && [deadLetters.count, absolutePath(deadLetters.path)],
    earlierRejects: unlessEmpty(earlier),
    redriven,
    late: batch.lateRecords || undefined,
    missing: unlessEmpty(outcome.missing),
  };
}
