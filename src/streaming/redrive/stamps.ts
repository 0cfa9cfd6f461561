// Tells the task that writes a batch's dead letters which part of the job rejected each.
import { blocksNode } from "../../builders/inputs.js";
import { operatorNode } from "../../builders/narrow.js";
import type { PlanNode } from "../../plan/node.js";
import { labelOf, type Origin } from "../../plan/origin.js";
import type { Block } from "../../task/blocks/block.js";
import type { KeyedLetter } from "../../task/operators/letter-keys.js";
import { type Stamp, stampLetters } from "../../task/operators/letters.js";
import type { Batch } from "../batch.js";
import type { BatchContext } from "../batch-execution.js";
import type { InputStream } from "../input-stream.js";
import { type Consumer, getsParts, getsRecordsAgain, inputsOf, Routes } from "./routes.js";

export interface RejectedBy {
  readonly block: Block;
  /** The source, step or output, if it is known. */
  readonly by: Consumer | undefined;
}

/** A plan of the letters, as they are to be written. */
export function stampedLetters(
  origin: Origin,
  { graph, commitLog, settings }: BatchContext,
  batch: Batch,
  found: readonly RejectedBy[],
  edited: readonly KeyedLetter[],
): PlanNode {
  const routes = new Routes(graph);
  const namesOf = (inputStreams: readonly InputStream[]): string[] =>
    inputStreams.filter(({ source }) => source.readLetters).map((inputStream) => commitLog.nameOf(inputStream));
  const stampOf = (by: Consumer | undefined): Stamp => {
    if (!by) return { soleSources: [] };
    if (!("sink" in by) && by.inputStream)
      return { source: commitLog.nameOf(by.inputStream), soleSources: namesOf([by.inputStream]) };
    const { slideMs } = inputsOf(by)[0];
    return {
      step: labelOf(by.origin),
      route: {
        step: routes.addressOf(by),
        slideMs: slideMs === settings.intervalMs ? undefined : slideMs,
        isRepeated: getsRecordsAgain(by) || undefined,
      },
      soleSources: namesOf(routes.soleSourcesOf(by)),
      getsParts: getsParts(by),
    };
  };
  const known = new Map([...new Set(found.map(({ by }) => by))].map((by) => [by, stampOf(by)]));
  const stamps = found.map(({ block, by }) => ({ ...known.get(by)!, count: block.count }));
  const data = { batch: `${batch.timeMs}-${commitLog.streamId}`, rewindId: commitLog.rewind?.id, stamps, edited };
  const letters = blocksNode(origin, () => [found.map(({ block }) => block)]);
  // It reads them twice.
  return operatorNode(origin, stampLetters, [letters, letters], { dataFor: () => data });
}
