import { types } from "node:util";
import { isLargeCollection, matchesSnapshot, pack, snapshotOf } from "../closure/index.js";
import type { Handle, Packed, Root, TableSnapshot, TableStore } from "../closure/index.js";
import type { Scope } from "../plan/scope.js";
import { BoundedCache } from "../support/bounded-cache.js";
import { newResidentId } from "../task/executor.js";
import type { TableData } from "../task/shared-variables.js";
import { broadcastOf, sharedVariables, type SharedVariable } from "./shared-variables.js";

/** A variable with this many keys and values, to copy or to list, costs tens of milliseconds each time. */
const COSTLY_VALUE_COUNT = 100_000;
/** Any table is copied in the first batch, and in the one after a change. */
const COSTLY_BATCHES_TO_WARN = 2;
const MAX_VARIABLES = 1000;

interface KnownTable {
  readonly snapshot: TableSnapshot;
  /** It replaces an earlier version. */
  readonly isChanged: boolean;
  broadcast?: SharedVariable;
}

/** The batches in a row in which a variable was costly. */
interface Streak {
  length: number;
  /** The latest batch that captured the variable, and whether it was costly there. */
  scopeId: number | undefined;
  isCostly: boolean;
}

/**
 * Packs the closures of streaming batches. A table that a second batch captures becomes a broadcast, which is made
 * again only when the table has changed. A variable that stays costly gets a warning.
 */
export class CapturedTables {
  private readonly known = new WeakMap<object, KnownTable>();
  /** The first batch to capture each object. One that is made for a single batch must not stay on the workers. */
  private readonly firstScopeIds = new WeakMap<object, number>();
  /** Large collections that hold objects, or are irregular in some other way. */
  private readonly refused = new WeakSet<object>();
  private readonly streaks = new BoundedCache<string, Streak>(MAX_VARIABLES);
  private readonly unreachable: FinalizationRegistry<number>;

  constructor(
    private readonly release: (residentId: number) => void,
    private readonly warn: (message: string) => void,
  ) {
    this.unreachable = new FinalizationRegistry(release);
  }

  pack(roots: readonly Root[], scope: Scope): Packed {
    const store: TableStore = {
      accepts: (object) => this.accepts(object, scope),
      share: (table, isOnlyLookedUp) => this.share(table, isOnlyLookedUp),
    };
    const packed = pack(roots, store);
    for (const { label, subject, valueCount } of packed.costs ?? []) this.observe(label, subject, valueCount, scope);
    return packed;
  }

  private accepts(object: object, scope: Scope): boolean {
    const known = this.known.get(object);
    if (known && matchesSnapshot(object, known.snapshot)) return true;
    this.known.delete(object);
    const residentId = known?.broadcast?.id;
    // A stage of this batch may still use the old version.
    if (residentId !== undefined) scope.onClose(() => this.release(residentId));

    if (!this.firstScopeIds.has(object)) this.firstScopeIds.set(object, scope.id);
    if (this.firstScopeIds.get(object) === scope.id || this.refused.has(object)) return false;
    if (!isLargeCollection(object)) return false;
    const snapshot = snapshotOf(object);
    if (snapshot) this.known.set(object, { snapshot, isChanged: known !== undefined });
    else this.refused.add(object);
    return snapshot !== undefined;
  }

  private share(table: object, isOnlyLookedUp: boolean): { handle: Handle; valueCount: number } {
    const known = this.known.get(table)!;
    const isResent = known.isChanged && !known.broadcast;
    if (!known.broadcast) {
      known.broadcast = broadcastOf(newResidentId(), pack([{ value: table, label: "A table" }]));
      this.unreachable.register(known.broadcast, known.broadcast.id);
    }
    const { isConstant, items } = known.snapshot;
    const copying = isOnlyLookedUp || isConstant ? "none" : Array.isArray(table) ? "slice" : "decode";
    const handle = { kind: "table", data: { id: known.broadcast.id, copying } satisfies TableData };
    sharedVariables.set(handle, known.broadcast);
    // An array is quick to copy and to compare. A Map or a Set is slow to copy, and an object is slow even to list.
    const isCheap = Array.isArray(table) || (copying === "none" && (types.isMap(table) || types.isSet(table)));
    return { handle, valueCount: isCheap && !isResent ? 0 : items.length };
  }

  private observe(label: string, subject: string, valueCount: number, { id }: Scope): void {
    const streak = this.streaks.obtain(subject, () => ({ length: 0, scopeId: undefined, isCostly: false }));
    if (streak.length === COSTLY_BATCHES_TO_WARN) return;
    if (streak.scopeId !== id) {
      Object.assign(streak, { length: streak.isCostly ? streak.length : 0, scopeId: id, isCostly: false });
    }
    if (streak.isCostly || valueCount < COSTLY_VALUE_COUNT) return;
    streak.isCostly = true;
    if (++streak.length < COSTLY_BATCHES_TO_WARN) return;
    this.warn(
      `${label}: ${subject} is large, and copying or checking it slows every batch. To send it once, wrap it in ` +
        `sc.broadcast, and read the broadcast's value in the function. Make a new broadcast when it changes.`,
    );
  }
}
