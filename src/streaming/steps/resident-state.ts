import { operatorNode } from "../../builders/narrow.js";
import { partitioned } from "../../builders/shuffles.js";
import type { PlanNode } from "../../plan/node.js";
import type { Origin } from "../../plan/origin.js";
import { sumOf } from "../../support/arrays.js";
import type { Json } from "../../support/json.js";
import type { Operator } from "../../task/operator.js";
import { asStateRecords, mergeDeltas } from "../../task/operators/stream-state.js";
import type { StateData, StateOutcome } from "../../task/state/keyed-state.js";
import type { Batch } from "../batch.js";
import type { StreamNode } from "../graph.js";
import { deltaOf, recordsIn, StateStore, type EventTimeStep, type Delta } from "../state/state-store.js";
import { computeDelta, captureStateClasses, isPartitionedBy, deltasNode } from "../state/deltas.js";
import { Residency } from "../state/residency.js";
import type { StateSettings } from "./update-state.js";
import type { RecordGuard } from "../record-errors/record-guard.js";

const MIN_MERGED_DELTAS = 8;
/** Deltas are merged only if the largest is at most this fraction of their total, which bounds write amplification. */
const MAX_DELTA_FRACTION = 1 / 4;
/** So that small state is not rewritten whole in every other batch. */
const MIN_REWRITE_RECORDS = 1000;

export type StateMeta = { readonly keyCount: number; readonly own?: Json | undefined };

export interface StateBatchResult {
  readonly output: Delta;
  readonly late: Delta;
  /** The whole state after the batch. */
  readonly deltas: readonly Delta[];
}

/**
 * Keyed state that stays in the workers' memory, like Flink's heap state backend. Each batch adds a delta of the keys
 * that it changed. A worker that has lost its copy, or whose last attempt did not commit, reloads the deltas.
 */
export class ResidentState {
  readonly store: StateStore;
  private readonly residency = new Residency();
  /** No timer of the committed state fires before this. It is unknown until a batch of this process has read the state. */
  private nextDueMs: number | undefined;

  constructor(
    private readonly origin: Origin,
    private readonly settings: StateSettings & {
      readonly shape: string;
      readonly eventTime?: EventTimeStep;
    },
  ) {
    this.store = new StateStore(origin, {
      name: settings.name,
      shape: settings.shape,
      eventTime: settings.eventTime,
      needsFlush: () => settings.eventTime !== undefined && (this.meta?.keyCount ?? 0) > 0,
      measure: () => ({ numKeys: this.meta?.keyCount ?? 0, watermark: settings.eventTime?.watermarkMs() }),
      close: () => this.residency.release(),
    });
  }

  get meta(): StateMeta | null {
    return this.store.contents.meta as StateMeta | null;
  }

  /**
   * Runs an operator over the batch's pairs and the state. It fires the timers that are due at `nowMs`. `own` is
   * metadata that the step stores with the state.
   */
  async advance<Args, Extra extends object>(
    batch: Batch,
    pairs: PlanNode,
    step: {
      operator: Operator<Args, StateData & Extra>;
      args: Args;
      data: Extra;
      nowMs: number;
      own?: Json;
      guard?: RecordGuard | undefined;
    },
  ): Promise<StateBatchResult> {
    const { origin } = this;
    const { partitioning } = this.settings;
    const { timeMs } = batch;

    const dataFor = (partition: number): unknown => {
      const deltas = before.map((delta) => delta.blocks()[partition]);
      return { ...step.data, ...resident, deltas, timeMs } satisfies StateData;
    };
    const operator = step.operator as Operator<object, unknown>;
    const settings = { args: step.args as object, dataFor: dataFor as never, pinned: true };
    const node = operatorNode(origin, operator, [partitioned(origin, pairs, partitioning)], settings);
    await captureStateClasses(origin, batch, this.store, node, this.settings.initial);
    const before: readonly Delta[] = await this.deltasBefore(batch);
    const nextDueMs = before.every((delta) => recordsIn(delta) === 0) ? Infinity : this.nextDueMs;
    if (nextDueMs !== undefined && step.nowMs < nextDueMs && batch.driver.isEmpty(pairs)) {
      batch.driver.checkClosures(node);
      const meta: StateMeta = { keyCount: this.meta?.keyCount ?? 0, own: step.own };
      batch.changes.set(this.store, { deltas: before, meta });
      const none = deltaOf(timeMs, [], undefined);
      return { output: none, late: none, deltas: before };
    }

    const resident = this.residency.advance(batch);
    step.guard?.watch(node);
    const outcomes = (await batch.driver.submit(node).records()) as StateOutcome[];
    batch.onCommit(() => (this.nextDueMs = Math.min(...outcomes.map((outcome) => outcome.nextDueMs))));
    const [output, late, changes] = (["output", "late", "changes"] as const).map((part) =>
      deltaOf(
        timeMs,
        batch.own(outcomes.map((outcome) => outcome[part])),
        part === "changes" ? partitioning : undefined,
      ),
    );

    const keyCount = sumOf(outcomes, (outcome) => outcome.keyCount);
    const deltas = recordsIn(changes) > 0 ? await this.compact(batch, [...before, changes], keyCount) : before;
    batch.changes.set(this.store, { deltas, meta: { keyCount, own: step.own } satisfies StateMeta });
    return { output, late, deltas };
  }

  /** A plan of the latest record of each key in `deltas`. */
  merged(batch: Batch, deltas: readonly Delta[], keepsRemovals: boolean): PlanNode {
    return this.mergeOf(deltasNode(this.origin, batch, deltas, this.settings.partitioning), keepsRemovals);
  }

  private mergeOf(records: PlanNode, keepsRemovals: boolean): PlanNode {
    const { origin } = this;
    const { partitioning } = this.settings;
    return operatorNode(origin, mergeDeltas, [partitioned(origin, records, partitioning)], {
      partitioning,
      dataFor: () => keepsRemovals,
    });
  }

  /**
   * The deltas that a batch starts from: the initial state at first, and repartitioned if the partitioning has changed.
   */
  private async deltasBefore(batch: Batch): Promise<readonly Delta[]> {
    const { origin } = this;
    const { initial, partitioning } = this.settings;
    const { deltas, meta } = this.store.contents;
    if (initial && meta === null) {
      const records = operatorNode(origin, asStateRecords, [batch.adopt(origin, initial)], {
        dataFor: () => batch.timeMs,
      });
      return [await computeDelta(origin, batch, this.mergeOf(records, false))];
    }
    if (deltas.every((delta) => isPartitionedBy(delta, partitioning))) return deltas;
    return [await computeDelta(origin, batch, this.merged(batch, deltas, false))];
  }

  /**
   * Rewrites the whole state only when more than half of the stored records are stale. Otherwise merges the newest
   * deltas.
   */
  private async compact(batch: Batch, deltas: Delta[], keyCount: number): Promise<Delta[]> {
    if (sumOf(deltas, recordsIn) > 2 * keyCount + MIN_REWRITE_RECORDS) {
      return [await computeDelta(this.origin, batch, this.merged(batch, deltas, false))];
    }
    const newest = deltas.splice(startOfMerge(deltas.map(recordsIn)));
    if (newest.length === 0) return deltas;
    return [...deltas, await computeDelta(this.origin, batch, this.merged(batch, newest, deltas.length > 0))];
  }
}

/** The index from which the newest deltas are worth merging. It keeps their number logarithmic in the records. */
function startOfMerge(sizes: readonly number[]): number {
  let [total, largest] = [0, 0];
  for (let start = sizes.length - 1; start >= 0; start--) {
    total += sizes[start];
    largest = Math.max(largest, sizes[start]);
    if (sizes.length - start >= MIN_MERGED_DELTAS && largest <= total * MAX_DELTA_FRACTION) return start;
  }
  return sizes.length;
}

/**
 * The second output of a stateful step, like a side output in Flink. `main` puts its plan into `plans` in each batch.
 */
export function sideStream(origin: Origin, main: StreamNode, plans: WeakMap<Batch, () => PlanNode>): StreamNode {
  return { origin, parents: [main], slideMs: main.slideMs, compute: (batch) => plans.get(batch)?.() };
}
