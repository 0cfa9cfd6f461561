import { sizeOf, type Block } from "./blocks/block.js";
import type { Comparator } from "./keys/order.js";
import { MemoryGauge } from "./memory.js";
import type { TaskContext } from "./task-context.js";

type Pair = [key: unknown, value: unknown];

/** Each open run holds a read buffer and a decoded frame, so more runs than this are merged in rounds. */
const MOST_RUNS_MERGED = 64;

/** A stable sort by key in bounded memory: sorted runs go to disk, and are merged at the end. */
export class ExternalSorter {
  private readonly keys: unknown[] = [];
  private readonly values: unknown[] = [];
  private readonly gauge: MemoryGauge;
  private runs: Block[] = [];

  constructor(
    private readonly task: TaskContext,
    private readonly compare: Comparator<unknown>,
  ) {
    this.gauge = new MemoryGauge(task, [this.keys, this.values]);
  }

  add(key: unknown, value: unknown): void {
    this.keys.push(key);
    this.values.push(value);
    if (--this.gauge.countdown === 0 && this.gauge.isOver()) this.runs.push(this.writeRun((add) => this.drain(add)));
  }

  finish(visit: (pair: Pair) => void): void {
    if (this.runs.length === 0) return this.drain(visit);
    this.runs.push(this.writeRun((add) => this.drain(add)));
    while (this.runs.length > MOST_RUNS_MERGED) {
      const merged: Block[] = [];
      while (this.runs.length > 0) {
        const group = this.runs.splice(0, MOST_RUNS_MERGED);
        merged.push(this.writeRun((add) => this.merge(group, add)));
      }
      this.runs = merged;
    }
    this.merge(this.runs, visit);
  }

  private drain(visit: (pair: Pair) => void): void {
    const { keys, values, compare } = this;
    const order = keys.map((_, index) => index).sort((a, b) => compare(keys[a], keys[b]));
    for (const index of order) visit([keys[index], values[index]]);
    keys.length = values.length = 0;
    this.gauge.reset();
  }

  private writeRun(fill: (add: (pair: Pair) => void) => void): Block {
    this.task.throwIfCancelled();
    const writer = this.task.temporaryWriter(1);
    fill((pair) => writer.add(pair));
    const [run] = writer.finish();
    this.task.spilledBytes += sizeOf(run);
    return run;
  }

  private merge(runs: readonly Block[], visit: (pair: Pair) => void): void {
    const heap = runs.filter((run) => run.count > 0).map((run, age) => new RunCursor(this.task.read(run), age));
    const order = (a: RunCursor, b: RunCursor): number => this.compare(a.pair[0], b.pair[0]) || a.age - b.age;
    heap.sort(order);
    while (heap.length > 0) {
      visit(heap[0].pair);
      if (!heap[0].advance()) {
        heap[0] = heap[heap.length - 1];
        heap.pop();
      }
      siftDown(heap, order);
    }
  }
}

class RunCursor {
  pair!: Pair;
  private readonly frames: Iterator<unknown[], void>;
  private pairs: readonly unknown[] = [];
  private position = 0;

  constructor(
    frames: Iterable<unknown[]>,
    readonly age: number,
  ) {
    this.frames = frames[Symbol.iterator]();
    this.advance();
  }

  advance(): boolean {
    if (this.position === this.pairs.length) {
      const next = this.frames.next();
      if (next.done) return false;
      this.pairs = next.value;
      this.position = 0;
    }
    this.pair = this.pairs[this.position++] as Pair;
    return true;
  }
}

/** Restores a binary heap whose first item has changed. */
function siftDown<Item>(heap: Item[], order: Comparator<Item>): void {
  for (let parent = 0, child = 1; child < heap.length; parent = child, child = 2 * child + 1) {
    if (child + 1 < heap.length && order(heap[child + 1], heap[child]) < 0) child++;
    if (order(heap[parent], heap[child]) <= 0) return;
    [heap[parent], heap[child]] = [heap[child], heap[parent]];
  }
}
