import FlatQueue from "flatqueue";
import type { Block } from "../blocks/block.js";
import { KeyTable } from "../keys/key-table.js";
import type { OperatorRun } from "../operator.js";
import { ResidentPartition, type ResidentData } from "./resident.js";
import { unsliceStrings } from "./unslice-strings.js";

/** A record of a delta of keyed state, and so part of the checkpoint's format. `null` is a tombstone. */
export type StateRecord = [key: unknown, state: [value: unknown, updatedMs: number] | null];

export class StateEntry {
  value: unknown = undefined;
  exists = false;
  /** The time of the last batch that had a record for the key. */
  updatedMs = 0;
  /** When the entry's timer is due, and the time of its earliest timer in the queue. */
  dueMs = Infinity;
  queuedMs = Infinity;
  isStored = false;
  isTouched = false;

  constructor(readonly key: unknown) {}
}

/**
 * One partition of a step's keyed state. It stays in its worker's memory, so a batch pays only for the keys it touches.
 */
export class KeyedState {
  private readonly table = new KeyTable();
  private readonly entries: StateEntry[] = [];
  private readonly timers = new FlatQueue<StateEntry>();
  private touched: StateEntry[] = [];

  get size(): number {
    return this.entries.length;
  }

  /** No timer fires before this time. */
  get nextDueMs(): number {
    return this.timers.peekValue() ?? Infinity;
  }

  /** Returns the key's entry, creating it if needed, and marks it to be written with the batch's changes. */
  touch(key: unknown): StateEntry {
    const index = this.table.insert(key);
    if (index === this.entries.length)
      this.entries.push(new StateEntry((this.table.keys[index] = unsliceStrings(key))));
    return this.markTouched(this.entries[index]);
  }

  /** A postponed timer stays in the queue and is rescheduled when it fires, so a busy key has only one. */
  schedule(entry: StateEntry, dueMs: number): void {
    entry.dueMs = dueMs;
    if (dueMs < entry.queuedMs) this.timers.push(entry, (entry.queuedMs = dueMs));
  }

  /** Touches and visits the entries that are due, earliest first. */
  forEachDue(nowMs: number, visit: (entry: StateEntry) => void): void {
    for (let queuedMs; (queuedMs = this.timers.peekValue()) !== undefined && queuedMs <= nowMs;) {
      const entry = this.timers.pop()!;
      if (queuedMs !== entry.queuedMs) continue;
      entry.queuedMs = Infinity;
      if (!entry.exists) continue;
      if (entry.dueMs <= nowMs) visit(this.markTouched(entry));
      else this.schedule(entry, entry.dueMs);
    }
    // The queue keeps a reference to what it has popped until it is shrunk.
    this.timers.shrink();
  }

  /** Ends a batch: writes a record for each touched key, and drops the keys whose state was removed. */
  finishBatch(write: (record: StateRecord) => void): void {
    for (const entry of this.touched) {
      if (entry.exists || entry.isStored) write([entry.key, entry.exists ? [entry.value, entry.updatedMs] : null]);
      entry.isTouched = false;
      entry.isStored = entry.exists;
      if (!entry.exists) this.remove(entry);
    }
    this.touched = [];
  }

  private markTouched(entry: StateEntry): StateEntry {
    if (!entry.isTouched) this.touched.push(entry);
    entry.isTouched = true;
    return entry;
  }

  private remove(entry: StateEntry): void {
    this.entries[this.table.indexOf(entry.key)] = this.entries[this.entries.length - 1];
    this.entries.pop();
    this.table.remove(entry.key);
    entry.value = undefined;
  }
}

export interface StateData extends ResidentData {
  /** The partition's deltas, oldest first. They are read only if the worker does not have the expected version. */
  readonly deltas: readonly Block[];
  readonly timeMs: number;
}

/** What a task that changes keyed state returns to the driver. */
export interface StateOutcome {
  readonly output: Block;
  readonly late: Block;
  readonly changes: Block;
  readonly keyCount: number;
  readonly nextDueMs: number;
}

export interface StateChange {
  readonly state: KeyedState;
  emit(record: unknown): void;
  emitLate(record: unknown): void;
}

/**
 * Applies one batch to a partition's state. `dueOf` computes the timer of an entry that is reloaded from the deltas.
 */
export async function changeState(
  { data, partition, task, output }: OperatorRun<unknown, StateData>,
  dueOf: (entry: StateEntry) => number,
  change: (change: StateChange) => Promise<void>,
): Promise<void> {
  const resident = new ResidentPartition<KeyedState>(task, data, partition);
  const held = resident.take();
  const state = held ?? new KeyedState();
  for (const block of held ? [] : data.deltas) {
    for (const records of task.read(block)) replay(state, records as StateRecord[], dueOf);
  }

  const [results, late, changes] = [task.outputWriter(1), task.outputWriter(1), task.outputWriter(1)];
  await change({ state, emit: (record) => results.add(record), emitLate: (record) => late.add(record) });
  state.finishBatch((record) => changes.add(record));
  const [[resultBlock], [lateBlock], [changeBlock]] = [results, late, changes].map((writer) => writer.finish());
  output.add({
    output: resultBlock,
    late: lateBlock,
    changes: changeBlock,
    keyCount: state.size,
    nextDueMs: state.nextDueMs,
  } satisfies StateOutcome);
  resident.keep(state);
}

function replay(state: KeyedState, records: readonly StateRecord[], dueOf: (entry: StateEntry) => number): void {
  for (const [key, stored] of records) {
    const entry = state.touch(key);
    entry.exists = stored !== null;
    if (!stored) continue;
    [entry.value, entry.updatedMs] = stored;
    state.schedule(entry, dueOf(entry));
  }
  state.finishBatch(() => undefined);
}
