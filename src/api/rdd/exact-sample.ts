import { firstIndexWhere, indexes } from "../../support/arrays.js";
import { seededRandom } from "../../task/random.js";

/** Chooses the records of `takeSample` by their index in the RDD, so the size is exact whatever the partitioning. */
export class ExactSample {
  /** Indexes in the whole RDD, in the order drawn. */
  private readonly drawnIndexes: number[];
  private readonly starts: number[] = [];
  private readonly positions = new Map<number, Set<number>>();

  constructor(partitionSizes: readonly number[], withReplacement: boolean, size: number, seed: number) {
    const total = partitionSizes.reduce((start, partitionSize) => (this.starts.push(start), start + partitionSize), 0);
    const random = seededRandom(seed, 0);
    this.drawnIndexes =
      withReplacement && total > 0
        ? indexes(size).map(() => Math.floor(random() * total))
        : distinctIndexes(total, Math.min(size, total), random);
    for (const rddIndex of this.sortedIndexes()) {
      const partition = firstIndexWhere(this.starts.length, (index) => this.starts[index] > rddIndex) - 1;
      const positions = this.positions.get(partition) ?? new Set();
      this.positions.set(partition, positions.add(rddIndex - this.starts[partition]));
    }
  }

  /** The partitions that hold a chosen record. */
  get partitions(): number[] {
    return [...this.positions.keys()];
  }

  positionsIn(partition: number): ReadonlySet<number> {
    return this.positions.get(partition)!;
  }

  /** Takes the chosen records, each once and in the RDD's order, and returns them in the order drawn. */
  inDrawOrder(records: readonly unknown[]): unknown[] {
    const byIndex = new Map(this.sortedIndexes().map((rddIndex, index) => [rddIndex, records[index]]));
    return this.drawnIndexes.map((rddIndex) => byIndex.get(rddIndex));
  }

  private sortedIndexes(): number[] {
    return [...new Set(this.drawnIndexes)].sort((a, b) => a - b);
  }
}

/** A partial Fisher-Yates shuffle of 0 to `total`, which stores only the indexes that it has swapped. */
function distinctIndexes(total: number, size: number, random: () => number): number[] {
  const moved = new Map<number, number>();
  return indexes(size).map((step) => {
    const other = step + Math.floor(random() * (total - step));
    const rddIndex = moved.get(other) ?? other;
    moved.set(other, moved.get(step) ?? step);
    return rddIndex;
  });
}
