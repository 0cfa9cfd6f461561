import { indexes } from "../support/arrays.js";
import { sizeOf, spilledSizeOf, type Block } from "./blocks/block.js";
import type { Pairs } from "./codec/decode.js";
import { comparatorOf, type Comparator, type Ordering } from "./keys/order.js";
import { radixOrderOf } from "./keys/radix-sort.js";
import { SizeTracker } from "./memory.js";
import type { TaskContext } from "./task-context.js";

type Visit = (key: unknown, value: unknown) => void;

/** Each open run holds a read buffer and a decoded frame, so more runs than this are merged in rounds. */
const MAX_RUNS_MERGED = 64;
/** A run this short is sorted within the CPU cache. Later runs are longer, to limit their number. */
const FIRST_RUN_RECORDS = 65_536;
const RUNS_TO_DOUBLE = 8;
/** The fraction of the spill threshold that encoded runs may use in memory. Further runs go to files. */
const MEMORY_FRACTION = 1 / 2;

/**
 * A stable sort by key in bounded memory, like Spark's ExternalSorter: it encodes sorted runs, and then merges them.
 */
export class ExternalSorter {
  private readonly keys: unknown[] = [];
  private readonly values: unknown[] = [];
  private readonly gauge: SizeTracker;
  private readonly compare: Comparator<unknown>;
  private runs: Block[] = [];
  private roomBytes: number;

  constructor(
    private readonly task: TaskContext,
    private readonly ordering: Ordering,
  ) {
    this.gauge = new SizeTracker(task, [this.keys, this.values]);
    this.compare = comparatorOf(ordering);
    this.roomBytes = task.spillThresholdBytes * MEMORY_FRACTION;
  }

  add(key: unknown, value: unknown): void {
    this.keys.push(key);
    this.values.push(value);
    if (--this.gauge.countdown === 0 && this.isFull()) this.runs.push(this.writeRun((add) => this.drain(add)));
  }

  finish(visit: Visit): void {
    if (this.runs.length === 0) return this.drain(visit);
    this.runs.push(this.writeRun((add) => this.drain(add)));
    while (this.runs.length > MAX_RUNS_MERGED) {
      const merged: Block[] = [];
      while (this.runs.length > 0) {
        const group = this.runs.splice(0, MAX_RUNS_MERGED);
        merged.push(this.writeRun((add) => this.merge(group, add)));
      }
      this.runs = merged;
    }
    this.merge(this.runs, visit);
  }

  private isFull(): boolean {
    return this.gauge.isOver() || this.keys.length >= FIRST_RUN_RECORDS * 2 ** (this.runs.length / RUNS_TO_DOUBLE);
  }

  private drain(visit: Visit): void {
    const { keys, values, compare, ordering } = this;
    const order =
      (ordering.compare ? undefined : radixOrderOf(keys, ordering.ascending)) ??
      indexes(keys.length).sort((a, b) => compare(keys[a], keys[b]));
    for (let place = 0; place < order.length; place++) visit(keys[order[place]], values[order[place]]);
    keys.length = values.length = 0;
    this.gauge.reset();
  }

  private writeRun(fill: (add: Visit) => void): Block {
    this.task.throwIfCancelled();
    const writer = this.task.temporaryWriter(1, this.roomBytes);
    fill((key, value) => writer.addPair(key, value));
    const [run] = writer.finish();
    this.task.spilledBytes += spilledSizeOf(run);
    this.roomBytes -= sizeOf(run) - spilledSizeOf(run);
    return run;
  }

  /** A k-way merge by tournament tree: node n holds the winner of nodes 2n and 2n + 1. On a tie the older run wins. */
  private merge(runs: readonly Block[], visit: Visit): void {
    const { compare } = this;
    const firstLeaf = 2 ** Math.ceil(Math.log2(runs.length));
    const tree = new Array<RunCursor | undefined>(2 * firstLeaf).fill(undefined);
    const replayFrom = (cursor: RunCursor): void => {
      tree[cursor.leaf] = cursor.advance() ? cursor : undefined;
      for (let node = cursor.leaf >> 1; node > 0; node >>= 1) {
        const older = tree[2 * node];
        const newer = tree[2 * node + 1];
        tree[node] = !older || (newer && compare(newer.key, older.key) < 0) ? newer : older;
      }
    };
    runs.forEach((run, age) => replayFrom(new RunCursor(this.task.readPairs(run), firstLeaf + age)));
    for (let winner = tree[1]; winner; winner = tree[1]) {
      visit(winner.key, winner.value);
      replayFrom(winner);
    }
  }
}

class RunCursor {
  key: unknown;
  value: unknown;
  private pairs: Pairs = { keys: [], values: [] };
  private position = 0;

  constructor(
    private readonly frames: Iterator<Pairs, void>,
    readonly leaf: number,
  ) {}

  advance(): boolean {
    if (this.position === this.pairs.keys.length) {
      const next = this.frames.next();
      if (next.done) return false;
      this.pairs = next.value;
      this.position = 0;
    }
    this.key = this.pairs.keys[this.position];
    this.value = this.pairs.values[this.position++];
    return true;
  }
}
