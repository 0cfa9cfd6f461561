import { setImmediate as nextTurn } from "node:timers/promises";

const ITEMS_PER_YIELD = 500;

/**
 * File system calls here are synchronous, since those cost a tenth as much as asynchronous ones. Long loops of them use
 * this function, which yields to the event loop so that timers and sockets can run. It stops if `action` returns
 * `false`.
 */
export async function forEachYielding<Item>(items: Iterable<Item>, action: (item: Item) => unknown): Promise<void> {
  let count = 0;
  for (const item of items) {
    if (action(item) === false) return;
    if (++count % ITEMS_PER_YIELD === 0) await nextTurn();
  }
}

/** The same pause for a loop that awaits. `index` counts its items. */
export async function yieldNowAndThen(index: number): Promise<void> {
  if ((index + 1) % ITEMS_PER_YIELD === 0) await nextTurn();
}

/** Cycles through the values of a map at a fixed rate, a few per call. The map may change between calls. */
export class RoundRobin<Value> {
  private cursor: Iterator<Value>;
  private credit = 0;

  constructor(
    private readonly map: ReadonlyMap<unknown, Value>,
    /** A map no larger than this is returned whole by every call. */
    private readonly smallSize: number,
    private readonly valuesPerMs: number,
  ) {
    this.cursor = map.values();
  }

  next(elapsedMs: number): Value[] {
    this.credit += elapsedMs * this.valuesPerMs;
    if (this.map.size <= Math.max(this.smallSize, this.credit)) {
      this.credit = 0;
      // An iterator that is not advanced keeps alive every hash table that its map has outgrown.
      this.cursor = this.map.values();
      return [...this.map.values()];
    }
    const values: Value[] = [];
    while (this.credit >= 1) {
      const result = this.cursor.next();
      if (result.done) this.cursor = this.map.values();
      else {
        values.push(result.value);
        this.credit--;
      }
    }
    return values;
  }
}
