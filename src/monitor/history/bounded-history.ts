export interface Capacity {
  readonly count: number;
  readonly bytes: number;
}

interface Bucket<Item> extends Capacity {
  /** Oldest first. */
  readonly items: Map<number, { readonly item: Item; readonly bytes: number }>;
  usedBytes: number;
}

/**
 * The newest items of each kind. Each kind has its own capacity, so a flood of routine items cannot evict the rare
 * ones.
 */
export class BoundedHistory<Kind extends string, Item> {
  private readonly buckets = new Map<string, Bucket<Item>>();

  constructor(capacities: Record<Kind, Capacity>) {
    for (const [kind, capacity] of Object.entries<Capacity>(capacities)) {
      this.buckets.set(kind, { ...capacity, items: new Map(), usedBytes: 0 });
    }
  }

  add(kind: Kind, id: number, item: Item, bytes: number): void {
    const bucket = this.buckets.get(kind)!;
    bucket.items.set(id, { item, bytes });
    bucket.usedBytes += bytes;
    for (const [oldestId, oldest] of bucket.items) {
      if (bucket.items.size <= bucket.count && bucket.usedBytes <= bucket.bytes) break;
      bucket.items.delete(oldestId);
      bucket.usedBytes -= oldest.bytes;
    }
  }

  get(id: number): Item | undefined {
    for (const { items } of this.buckets.values()) if (items.has(id)) return items.get(id)!.item;
    return undefined;
  }

  /** The items of some kinds, or of all, with the highest ids first. */
  newest(count: number, kinds?: readonly Kind[]): Item[] {
    const buckets = kinds?.map((kind) => this.buckets.get(kind)!) ?? [...this.buckets.values()];
    return buckets
      .flatMap(({ items }) => [...items].slice(-count))
      .sort(([a], [b]) => b - a)
      .slice(0, count)
      .map(([, { item }]) => item);
  }
}
