import type { Backend } from "../../backends/backend.js";
import { operatorNode } from "../../builders/narrow.js";
import { partitioned } from "../../builders/shuffles.js";
import type { PlanNode } from "../../plan/node.js";
import type { Origin } from "../../plan/origin.js";
import { sumOf } from "../../support/arrays.js";
import type { Json } from "../../support/json.js";
import { newResidentId } from "../../task/executor.js";
import type { Operator } from "../../task/operator.js";
import { asStateRecords, mergeDeltas } from "../../task/operators/stream-state.js";
import type { StateData, StateOutcome } from "../../task/state/keyed-state.js";
import type { Batch } from "../batch.js";
import type { StreamNode } from "../graph.js";
import { deltaOf, recordsIn, StateStore, type EventTimeStep, type Delta } from "../state/state-store.js";
import { computeDelta, findClasses, isLaidOutBy, deltasNode } from "../state/deltas.js";
import type { StateSettings } from "./update-state.js";

const FEWEST_MERGED = 8;
/** A layer is rewritten only along with three times its size of others, which bounds how often a record is. */
const LARGEST_SHARE = 1 / 4;
/** So that small state is not rewritten whole in every other batch. */
const MIN_WORTH_REWRITING = 1000;

export type StateMeta = { readonly keyCount: number; readonly own?: Json | undefined };

export interface Advanced {
  readonly output: Delta;
  readonly late: Delta;
  /** The whole state after the batch. */
  readonly deltas: readonly Delta[];
}

/**
 * Keyed state that lives on the workers. Each batch adds a layer of the keys that it touched; a worker that has lost its
 * copy, or whose last attempt did not commit, reads the deltas back.
 */
export class ResidentState {
  readonly store: StateStore;
  private readonly residentId = newResidentId();
  private version: number | undefined;
  private versionsMade = 0;
  private backend: Backend | undefined;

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
      close: () => this.backend?.release({ residentId: this.residentId }),
    });
  }

  get meta(): StateMeta | null {
    return this.store.contents.meta as StateMeta | null;
  }

  /** Runs an operator over the batch's pairs and the state. `own` is stored with the state, for the step's own use. */
  async advance<Args, Extra extends object>(
    batch: Batch,
    pairs: PlanNode,
    step: { operator: Operator<Args, StateData & Extra>; args: Args; data: Extra; own?: Json },
  ): Promise<Advanced> {
    const { origin, residentId, version: expected } = this;
    const { partitioning } = this.settings;
    const { timeMs } = batch;
    const next = this.versionsMade++;
    this.backend = batch.driver.engine.backend;

    const dataFor = (partition: number): unknown => {
      const deltas = before.map((delta) => delta.blocks()[partition]);
      return { ...step.data, residentId, expected, next, deltas, timeMs } satisfies StateData;
    };
    const operator = step.operator as Operator<object, unknown>;
    const settings = { args: step.args as object, dataFor: dataFor as never, pinned: true };
    const node = operatorNode(origin, operator, [partitioned(origin, pairs, partitioning)], settings);
    await findClasses(origin, batch, this.store, node, this.settings.initial);
    const before: readonly Delta[] = await this.layersBefore(batch);
    const outcomes = (await batch.driver.submit(node).records()) as StateOutcome[];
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
    batch.onCommit(() => (this.version = next));
    return { output, late, deltas };
  }

  /** Each key's last record in some deltas. */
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

  /** The first batch starts from the initial state, and the first after a change of partitions spreads the state anew. */
  private async layersBefore(batch: Batch): Promise<readonly Delta[]> {
    const { origin } = this;
    const { initial, partitioning } = this.settings;
    const { deltas, meta } = this.store.contents;
    if (initial && meta === null) {
      const records = operatorNode(origin, asStateRecords, [batch.adopt(origin, initial)], {
        dataFor: () => batch.timeMs,
      });
      return [await computeDelta(origin, batch, this.mergeOf(records, false))];
    }
    if (deltas.every((delta) => isLaidOutBy(delta, partitioning))) return deltas;
    return [await computeDelta(origin, batch, this.merged(batch, deltas, false))];
  }

  /** Rewrites the whole state only when more than half of what is stored is stale, so the cost follows the changes. */
  private async compact(batch: Batch, deltas: Delta[], keyCount: number): Promise<Delta[]> {
    if (sumOf(deltas, recordsIn) > 2 * keyCount + MIN_WORTH_REWRITING) {
      return [await computeDelta(this.origin, batch, this.merged(batch, deltas, false))];
    }
    const newest = deltas.splice(startOfMerge(deltas.map(recordsIn)));
    if (newest.length === 0) return deltas;
    return [...deltas, await computeDelta(this.origin, batch, this.merged(batch, newest, deltas.length > 0))];
  }
}

/** The newest deltas that are worth merging start here. Their number then grows as the logarithm of the records. */
function startOfMerge(sizes: readonly number[]): number {
  let [total, largest] = [0, 0];
  for (let start = sizes.length - 1; start >= 0; start--) {
    total += sizes[start];
    largest = Math.max(largest, sizes[start]);
    if (sizes.length - start >= FEWEST_MERGED && largest <= total * LARGEST_SHARE) return start;
  }
  return sizes.length;
}

/** A stateful step gives two streams. This is the second, whose plan the first leaves for it in each batch. */
export function sideStream(origin: Origin, main: StreamNode, plans: WeakMap<Batch, () => PlanNode>): StreamNode {
  return { origin, parents: [main], slideMs: main.slideMs, compute: (batch) => plans.get(batch)?.() };
}
