import { firstIndexWhere, indexes } from "../../support/arrays.js";
import { seededRandom } from "../../task/random.js";

/** Chooses the records of `takeSample` by their place in the RDD, so that it is exact and ignores partitioning. */
export class SampleDraw {
  /** Places in the whole RDD, in the order drawn. */
  private readonly places: number[];
  private readonly starts: number[] = [];
  private readonly positions = new Map<number, Set<number>>();

  constructor(partitionSizes: readonly number[], withReplacement: boolean, size: number, seed: number) {
    const total = partitionSizes.reduce((start, partitionSize) => (this.starts.push(start), start + partitionSize), 0);
    const random = seededRandom(seed, 0);
    this.places =
      withReplacement && total > 0
        ? indexes(size).map(() => Math.floor(random() * total))
        : distinctPlaces(total, Math.min(size, total), random);
    for (const place of this.inOrder()) {
      const partition = firstIndexWhere(this.starts.length, (index) => this.starts[index] > place) - 1;
      const positions = this.positions.get(partition) ?? new Set();
      this.positions.set(partition, positions.add(place - this.starts[partition]));
    }
  }

  /** Those that hold a chosen record. */
  get partitions(): number[] {
    return [...this.positions.keys()];
  }

  positionsIn(partition: number): ReadonlySet<number> {
    return this.positions.get(partition)!;
  }

  /** Takes each chosen record once, in the RDD's order, and gives them as they were drawn. */
  arrange(records: readonly unknown[]): unknown[] {
    const byPlace = new Map(this.inOrder().map((place, index) => [place, records[index]]));
    return this.places.map((place) => byPlace.get(place));
  }

  private inOrder(): number[] {
    return [...new Set(this.places)].sort((a, b) => a - b);
  }
}

/** The first steps of a Fisher-Yates shuffle, which stores only the places that it has moved. */
function distinctPlaces(total: number, size: number, random: () => number): number[] {
  const moved = new Map<number, number>();
  return indexes(size).map((step) => {
    const other = step + Math.floor(random() * (total - step));
    const place = moved.get(other) ?? other;
    moved.set(other, moved.get(step) ?? step);
    return place;
  });
}
