export interface Room {
  readonly count: number;
  readonly bytes: number;
}

interface Shelf<Item> extends Room {
  /** Oldest first. */
  readonly items: Map<number, { readonly item: Item; readonly bytes: number }>;
  usedBytes: number;
}

/**
 * The newest items of each kind. Each kind has its own capacity, so a flood of routine items cannot evict the rare
 * ones.
 */
export class Shelves<Kind extends string, Item> {
  private readonly shelves = new Map<string, Shelf<Item>>();

  constructor(rooms: Record<Kind, Room>) {
    for (const [kind, room] of Object.entries<Room>(rooms)) {
      this.shelves.set(kind, { ...room, items: new Map(), usedBytes: 0 });
    }
  }

  add(kind: Kind, id: number, item: Item, bytes: number): void {
    const shelf = this.shelves.get(kind)!;
    shelf.items.set(id, { item, bytes });
    shelf.usedBytes += bytes;
    for (const [oldestId, oldest] of shelf.items) {
      if (shelf.items.size <= shelf.count && shelf.usedBytes <= shelf.bytes) break;
      shelf.items.delete(oldestId);
      shelf.usedBytes -= oldest.bytes;
    }
  }

  get(id: number): Item | undefined {
    for (const { items } of this.shelves.values()) if (items.has(id)) return items.get(id)!.item;
    return undefined;
  }

  /** The items of some kinds, or of all, with the highest ids first. */
  newest(count: number, kinds?: readonly Kind[]): Item[] {
    const shelves = kinds?.map((kind) => this.shelves.get(kind)!) ?? [...this.shelves.values()];
    return shelves
      .flatMap(({ items }) => [...items].slice(-count))
      .sort(([a], [b]) => b - a)
      .slice(0, count)
      .map(([, { item }]) => item);
  }
}
