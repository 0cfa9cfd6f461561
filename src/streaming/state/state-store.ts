import { labelOf, type Origin } from "../../plan/origin.js";
import type { Partitioning } from "../../plan/partitioning.js";
import { sumOf } from "../../support/arrays.js";
import type { Json } from "../../support/json.js";
import { sizeOf, type Block } from "../../task/blocks/block.js";
import type { Backlogs } from "../backlog-marks.js";
import type { StateInfo } from "../events.js";
import type { InputStream } from "../input-stream.js";

/** Records that a step keeps from one batch: a pane of a window, or changes to keyed state. */
export interface Delta {
  readonly timeMs: number;
  /** Only a hash partitioning survives a restart. */
  readonly partitioning: Partitioning | undefined;
  /** The number of records in each partition. */
  readonly counts: readonly number[];
  readonly byteCount: number;
  /** One block for each partition. Call it only while planning a task: a restored delta needs the job's classes. */
  blocks(): readonly Block[];
}

export interface StateContents {
  /** Oldest first. A batch may drop any of them, and adds its own at the end. */
  readonly deltas: readonly Delta[];
  readonly meta: Json;
}

/** What the batch scheduler needs from a step that has a watermark. */
export interface EventTimeStep {
  /** The input streams whose backlog holds the watermark back. */
  readonly inputStreams: readonly InputStream[];
  watermarkMs(): number | undefined;
  /** Whether an empty batch would advance a watermark that was waiting for a backlog to be read. */
  isReleased(backlogs: Backlogs): boolean;
  takeWarnings(isEnd: boolean): string[];
}

/**
 * The shape of a store that holds only an inferred schema. A job may drop such a step without naming it in `forget`.
 */
export const LEARNED_COLUMNS = "learned columns";

/**
 * The state that a stateful step keeps between batches, as a list of deltas. It changes only when a batch commits. It
 * corresponds to Spark's StateStore, but covers all the partitions of the step.
 */
export class StateStore {
  contents: StateContents = { deltas: [], meta: null };

  constructor(
    readonly origin: Origin,
    readonly settings: {
      /** The user's name for the step. */
      readonly name: string | undefined;
      /** Describes the layout of the stored records. A checkpoint restores a step only if its shape is unchanged. */
      readonly shape: string;
      /** The next batch time at which a window is due with records that it has not emitted yet. */
      readonly pendingWindowTimeMs?: (contents: StateContents) => number | undefined;
      /** Whether the store holds records that only a final batch can emit. */
      readonly needsFlush?: (contents: StateContents) => boolean;
      readonly eventTime?: EventTimeStep | undefined;
      /** By default, each record of each delta counts as a key. */
      readonly measure?: () => Pick<StateInfo, "numKeys" | "watermark">;
      /** Frees the resources that the step holds outside the store. */
      readonly close?: () => void;
    },
  ) {}

  describe(id: number): StateInfo {
    const { deltas } = this.contents;
    const step = labelOf(this.origin);
    const { name = step, measure = () => ({ numKeys: sumOf(deltas, recordsIn) }) } = this.settings;
    return { id, name, step, bytes: sumOf(deltas, ({ byteCount }) => byteCount), ...measure() };
  }
}

export const holdsRecords = ({ settings }: StateStore): boolean => settings.shape !== LEARNED_COLUMNS;

export function deltaOf(timeMs: number, blocks: readonly Block[], partitioning: Partitioning | undefined): Delta {
  const counts = blocks.map(({ count }) => count);
  return { timeMs, partitioning, counts, byteCount: sumOf(blocks, sizeOf), blocks: () => blocks };
}

export function recordsIn(delta: Delta): number {
  return delta.counts.reduce((sum, count) => sum + count, 0);
}
