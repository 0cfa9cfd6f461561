// Plans with no parent.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { formatForFiles, planSplits, type Format } from "../formats/index.js";
import type { PlanNode } from "../plan/node.js";
import { labelOf, type Origin } from "../plan/origin.js";
import type { Partitioning } from "../plan/partitioning.js";
import type { Scope } from "../plan/scope.js";
import type { FileRange } from "../storage/file-range.js";
import { indexes, sliceStart } from "../support/arrays.js";
import { MillraceError } from "../support/errors.js";
import { lazy } from "../support/lazy.js";
import type { Block } from "../task/blocks/block.js";
import { encodeBlock } from "../task/blocks/block-writer.js";
import { forgetPackedClasses } from "../task/codec/classes.js";
import { countUp, readBlocks } from "../task/operators/generate.js";
import { readRecords, type ReadData } from "../task/operators/read.js";
import { operatorNode } from "./narrow.js";

const emptinessTests = new WeakMap<PlanNode, () => boolean>();

/** Gives a node with no parent a way to tell, without a job, that it has no record. */
export function withEmptinessTest(node: PlanNode, isEmpty: () => boolean): PlanNode {
  emptinessTests.set(node, isEmpty);
  return node;
}

export const isEmptyInput = (node: PlanNode): boolean => emptinessTests.get(node)?.() ?? false;

/** `partitions` gives the blocks of each partition. */
export function blocksNode(
  origin: Origin,
  partitions: () => readonly (readonly Block[])[],
  settings: { partitioning?: Partitioning | undefined; scope?: Scope | undefined } = {},
): PlanNode {
  const node = operatorNode(origin, readBlocks, [], {
    ...settings,
    countPartitions: () => partitions().length,
    dataFor: (partition) => partitions()[partition],
  });
  return withEmptinessTest(node, () => partitions().every((blocks) => blocks.every(({ count }) => count === 0)));
}

export function collectionNode(origin: Origin, records: readonly unknown[], partitionCount: number): PlanNode {
  const startOf = (partition: number): number => sliceStart(records.length, partitionCount, partition);
  const encode = (): Block[][] => {
    forgetPackedClasses();
    try {
      return indexes(partitionCount).map((partition) => [
        encodeBlock(records.slice(startOf(partition), startOf(partition + 1))),
      ]);
    } catch (error) {
      if (error instanceof MillraceError) error.message = `${labelOf(origin)}: ${error.message}`;
      throw error;
    }
  };
  return blocksNode(origin, lazy(encode));
}

export function rangeNode(origin: Origin, start: number, end: number, step: number, partitionCount: number): PlanNode {
  const length = Math.max(0, Math.ceil((end - start) / step));
  const startOf = (partition: number): number => sliceStart(length, partitionCount, partition);
  return operatorNode(origin, countUp, [], {
    countPartitions: () => partitionCount,
    dataFor: (partition) => ({ start, step, from: startOf(partition), to: startOf(partition + 1) }),
  });
}

const formats = new WeakMap<PlanNode, Format>();

/** `undefined` unless the node's records are a file format's own. A validator needs them whole, and may change them.
 * With `withOrigin`, each is the `value` of the node's record. */
export const formatReadBy = (node: PlanNode): Format | undefined => formats.get(node);

interface ReaderOptions {
  readonly validate: StandardSchemaV1 | undefined;
  readonly findsAllFailures?: boolean;
  readonly tagsFiles?: boolean;
  /** Gives the format for these very files, and may read them. */
  readonly settled?: () => Format;
}

export function readerNode(
  origin: Origin,
  partitions: () => readonly ReadData["pieces"][],
  format: Format,
  { validate, findsAllFailures = false, tagsFiles = false, settled = () => format }: ReaderOptions,
): PlanNode {
  const node = operatorNode(origin, readRecords, [], {
    args: validate,
    countPartitions: () => partitions().length,
    dataFor: (partition) => ({
      pieces: partitions()[partition],
      format: settled(),
      findsAllFailures,
      ...(tagsFiles && { tagsFiles }),
    }),
  });
  if (!validate && !tagsFiles) formats.set(node, format);
  return node;
}

/** The files are listed once, when a job first needs them. */
export function filesNode(
  origin: Origin,
  list: () => readonly FileRange[],
  format: Format,
  minPartitions: number,
  validate: StandardSchemaV1 | undefined,
): PlanNode {
  const files = lazy(list);
  const partitions = lazy(() => planSplits(files(), format, { minPartitions }));
  return readerNode(origin, partitions, format, { validate, settled: lazy(() => formatForFiles(format, files())) });
}
