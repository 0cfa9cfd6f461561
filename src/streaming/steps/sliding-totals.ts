import type { Backend } from "../../backends/backend.js";
import { operatorNode } from "../../builders/narrow.js";
import { partitioned } from "../../builders/shuffles.js";
import type { PlanNode } from "../../plan/node.js";
import type { Origin } from "../../plan/origin.js";
import type { Partitioning } from "../../plan/partitioning.js";
import { sumOf } from "../../support/arrays.js";
import { KIB } from "../../support/units.js";
import { EMPTY_BLOCK, type Block } from "../../task/blocks/block.js";
import { slideWindow, type SlideData, type WindowBlocks } from "../../task/operators/stream-window.js";
import type { SlideFunctions } from "../../task/state/window-totals.js";
import type { Batch } from "../batch.js";
import { deltasNode } from "../state/deltas.js";
import { Residency } from "../state/residency.js";
import { deltaOf, recordsIn, type Delta } from "../state/state-store.js";

/** On threads, the driver gets only the path of a window that is larger than this. */
const MAX_INLINE_BYTES = 32 * KIB;
/** What a total takes in a worker's heap: its place in the tables, and a multiple of its encoded size. */
const HEAP_BYTES_PER_KEY = 100;
const HEAP_BYTES_PER_BYTE = 4;

interface EmittedWindow {
  readonly backend: Backend;
  readonly partitions: readonly WindowBlocks[];
  readonly pairs: Delta;
  readonly paneTimes: ReadonlySet<number>;
}

const blocksOf = (partitions: readonly WindowBlocks[]): Block[] =>
  partitions.flatMap(({ pairs, paneCounts }) => [pairs, paneCounts]);

const heapBytesOf = (delta: Delta): number =>
  recordsIn(delta) * HEAP_BYTES_PER_KEY + delta.byteCount * HEAP_BYTES_PER_BYTE;

/**
 * Computes each window from the previous one, by adding the panes that enter and subtracting those that leave. It
 * corresponds to Spark's ReducedWindowedDStream. The totals stay in the workers' memory if they fit. A worker that has
 * lost its copy reloads the window that was last emitted.
 */
export class SlidingTotals {
  /** Not checkpointed, since it can be recomputed from the panes. */
  private last: EmittedWindow | undefined;
  private readonly residency = new Residency();

  constructor(
    private readonly origin: Origin,
    private readonly functions: SlideFunctions,
    private readonly partitioning: Partitioning,
  ) {}

  async emit(batch: Batch, panes: readonly Delta[], retained: readonly Delta[]): Promise<PlanNode> {
    const { origin, last } = this;
    const paneTimes = new Set(panes.map(({ timeMs }) => timeMs));
    const leaving = retained.filter(({ timeMs }) => last?.paneTimes.has(timeMs) && !paneTimes.has(timeMs));
    const entering = panes.filter(({ timeMs }) => !last?.paneTimes.has(timeMs));
    const changeCount = leaving.length + entering.length;
    const { backend, optimize } = batch.driver.engine;
    if (last && optimize && changeCount === 0) return deltasNode(origin, batch, [last.pairs]);

    const partitions = await (last && changeCount < panes.length
      ? this.slide(batch, last, leaving, entering)
      : this.slide(batch, undefined, [], panes));
    const blocks = batch.own(blocksOf(partitions));
    const pairs = deltaOf(
      batch.timeMs,
      partitions.map((partition) => partition.pairs),
      this.partitioning,
    );
    batch.onCommit(() => {
      batch.disown(blocks);
      this.replaceLast({ backend, partitions, pairs, paneTimes });
    });
    return deltasNode(origin, batch, [pairs]);
  }

  close(): void {
    this.replaceLast(undefined);
    this.residency.release();
  }

  private async slide(
    batch: Batch,
    from: EmittedWindow | undefined,
    leaving: readonly Delta[],
    entering: readonly Delta[],
  ): Promise<WindowBlocks[]> {
    const { origin, partitioning } = this;
    const inputs = [leaving, entering].map((deltas) =>
      partitioned(origin, deltasNode(origin, batch, deltas, partitioning), partitioning),
    );
    const resident = this.residency.advance(batch);
    const heapBytes = sumOf([...(from ? [from.pairs] : []), ...leaving, ...entering], heapBytesOf);
    const dataFor = (partition: number): SlideData => ({
      ...resident,
      expected: from && resident.expected,
      previous: from?.partitions[partition],
      heapBytes,
      maxInlineBytes: batch.driver.engine.backend.isRemote ? Infinity : MAX_INLINE_BYTES,
    });
    const node = operatorNode(origin, slideWindow, inputs, { args: this.functions, dataFor, pinned: true });
    if (!from && inputs.every((input) => batch.driver.isEmpty(input))) {
      batch.driver.checkClosures(node);
      return new Array<WindowBlocks>(partitioning.count()).fill({ pairs: EMPTY_BLOCK, paneCounts: EMPTY_BLOCK });
    }
    return (await batch.driver.submit(node).records()) as WindowBlocks[];
  }

  private replaceLast(next: EmittedWindow | undefined): void {
    const { last } = this;
    if (last) for (const block of blocksOf(last.partitions)) last.backend.discard(block);
    this.last = next;
  }
}
