import { setImmediate as nextTurn } from "node:timers/promises";

const STEPS_PER_TURN = 500;

/**
 * File calls here are synchronous, as those cost a tenth of the others. A long run of them goes through this, which
 * lets timers and sockets have their turn. It ends early if `step` returns `false`.
 */
export async function forEachYielding<Item>(items: Iterable<Item>, step: (item: Item) => unknown): Promise<void> {
  let steps = 0;
  for (const item of items) {
    if (step(item) === false) return;
    if (++steps % STEPS_PER_TURN === 0) await nextTurn();
  }
}

/** Goes round the values of a map that changes meanwhile, a few at each call. */
export class RoundRobin<Value> {
  private cursor: Iterator<Value>;
  private credit = 0;

  constructor(
    private readonly map: ReadonlyMap<unknown, Value>,
    /** A map no larger than this is given whole every time. */
    private readonly smallSize: number,
    private readonly valuesPerMs: number,
  ) {
    this.cursor = map.values();
  }

  next(elapsedMs: number): Value[] {
    this.credit += elapsedMs * this.valuesPerMs;
    if (this.map.size <= Math.max(this.smallSize, this.credit)) {
      this.credit = 0;
      // A cursor that stands still keeps alive every table that its map has outgrown.
      this.cursor = this.map.values();
      return [...this.map.values()];
    }
    const values: Value[] = [];
    while (this.credit >= 1) {
      const step = this.cursor.next();
      if (step.done) this.cursor = this.map.values();
      else {
        values.push(step.value);
        this.credit--;
      }
    }
    return values;
  }
}
