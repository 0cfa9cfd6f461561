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
  /** Known only while the process that made the layer lives, or for a hash. */
  readonly partitioning: Partitioning | undefined;
  /** The number of records in each partition. */
  readonly counts: readonly number[];
  readonly byteCount: number;
  /** One for each partition. Ask only when a task is planned: a restored layer needs the job's classes. */
  blocks(): readonly Block[];
}

export interface StateContents {
  /** Oldest first. A batch may drop any of them, and adds its own at the end. */
  readonly deltas: readonly Delta[];
  readonly meta: Json;
}

/** What the batch loop must know of a step that has a watermark. */
export interface EventTimeStep {
  /** The sources whose waiting input holds the watermark back. */
  readonly inputStreams: readonly InputStream[];
  watermarkMs(): number | undefined;
  /** Whether a batch with no records would end a wait for input. */
  isReleased(backlogs: Backlogs): boolean;
  takeWarnings(isEnd: boolean): string[];
}

/** The shape of a store that holds no records, so that a job may drop it without a word. */
export const LEARNED_COLUMNS = "learned columns";

/** What a stateful step remembers between batches. It changes only when a batch commits. */
export class StateStore {
  contents: StateContents = { deltas: [], meta: null };

  constructor(
    readonly origin: Origin,
    readonly settings: {
      /** The user's name for the step. */
      readonly name: string | undefined;
      /** What the records mean. A checkpoint resumes a step only with the same shape. */
      readonly shape: string;
      /** The batch time at which the step will show records that no output has had yet. */
      readonly owedTimeMs?: (contents: StateContents) => number | undefined;
      /** Whether it holds records that only a last batch can flush. */
      readonly needsFlush?: (contents: StateContents) => boolean;
      readonly eventTime?: EventTimeStep | undefined;
      /** By default, each record of each layer counts as a key. */
      readonly measure?: () => Pick<StateInfo, "numKeys" | "watermark">;
      /** Frees what it holds outside the store. */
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
