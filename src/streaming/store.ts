import type { Origin } from "../plan/origin.js";
import type { Partitioning } from "../plan/partitioning.js";
import type { Json } from "../support/json.js";
import type { Block } from "../task/blocks/block.js";

/** Records that a step keeps from one batch: a pane of a window, or changes to keyed state. */
export interface Layer {
  readonly timeMs: number;
  /** Known only while the process that made the layer lives, or for a hash. */
  readonly partitioning: Partitioning | undefined;
  /** The number of records in each partition. */
  readonly counts: readonly number[];
  /** One for each partition. Ask only when a task is planned: a restored layer needs the job's classes. */
  blocks(): readonly Block[];
}

export interface Contents {
  /** Oldest first. A batch may drop any of them, and adds its own at the end. */
  readonly layers: readonly Layer[];
  readonly meta: Json;
}

/** What a stateful step remembers between batches. It changes only when a batch commits. */
export class Store {
  contents: Contents = { layers: [], meta: null };

  constructor(
    readonly origin: Origin,
    readonly settings: {
      /** The user's name for the step. */
      readonly name: string | undefined;
      /** What the records mean. A checkpoint resumes a step only with the same shape. */
      readonly shape: string;
      /** The batch time at which the step will show records that no output has had yet. */
      readonly owedTimeMs?: (contents: Contents) => number | undefined;
      /** Whether it holds records that only a last batch can flush. */
      readonly needsFlush?: (contents: Contents) => boolean;
      /** Frees what it holds outside the store. */
      readonly close?: () => void;
    },
  ) {}
}

export function layerOf(timeMs: number, blocks: readonly Block[], partitioning: Partitioning | undefined): Layer {
  return { timeMs, partitioning, counts: blocks.map(({ count }) => count), blocks: () => blocks };
}

export function recordsIn(layer: Layer): number {
  return layer.counts.reduce((sum, count) => sum + count, 0);
}
