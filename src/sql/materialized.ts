import { currentLoad } from "../builders/lookup-load.js";
import { nextMoment, Provenance } from "../builders/provenance.js";
import type { Origin } from "../plan/origin.js";
import type { Scope } from "../plan/scope.js";
import type { SqlEngine } from "./engine/sql-engine.js";
import type { Query } from "./query.js";

const unreachable = new FinalizationRegistry<() => void>((free) => free());

/**
 * A materialized result that outlives the action that computed it. It is freed when a streaming batch that it was
 * computed from ends, or when it is garbage collected, and is recomputed if it is needed after that. It is also
 * recomputed once a lookup that it read has reloaded.
 */
export class Materialized<Value> {
  latest: Value | undefined;
  /** Where the latest value came from. */
  provenance = new Provenance();
  private computedAt = 0;
  private computing: Promise<unknown> | undefined;
  private scopes: Iterable<Scope> = [];
  private current: RefCount | undefined;

  /** `free` must not reference this object's owner, or neither can ever be garbage collected. */
  constructor(
    private readonly compute: (query: Query) => Promise<Value>,
    private readonly free: (value: Value) => void,
  ) {
    currentLoad()?.onEnd(() => this.release());
  }

  /**
   * Computes the value if there is none. This runs as a separate action, so that the value is tied only to the batches
   * that it reads, and not to those of the caller.
   */
  async prepare(engine: SqlEngine, origin: Origin, signal: AbortSignal | undefined): Promise<void> {
    // Wait for a computation that another action started. If that fails or is cancelled, start a new one.
    while (this.computing) {
      const { computing } = this;
      await engine.driver.engine.supervise(origin, signal, (cancelled) => settledUnlessAborted(computing, cancelled));
    }
    if (this.isUpToDate) return;
    this.release();
    this.computing = engine.run(origin, signal, (query) => this.computeIn(query));
    await this.computing.finally(() => (this.computing = undefined));
  }

  /** The value, which is not freed before the action ends. */
  async borrow(query: Query): Promise<Value> {
    while (!this.isUpToDate) await this.prepare(query.engine, query.origin, query.signal);
    query.defer(this.current!.borrow());
    query.provenance.add(this.provenance);
    for (const scope of this.scopes) query.scopes.add(scope);
    return this.latest!;
  }

  release(): void {
    this.current?.release();
  }

  private get isUpToDate(): boolean {
    return this.current?.isHeld === true && !this.provenance.hasReloadedSince(this.computedAt);
  }

  private async computeIn(query: Query): Promise<void> {
    const startedAt = nextMoment();
    this.latest = await this.compute(query);
    this.computedAt = startedAt;
    this.provenance = new Provenance().add(query.provenance, true);
    this.scopes = query.scopes;
    const refCount = (this.current = new RefCount(this.free.bind(undefined, this.latest)));
    unreachable.register(this, refCount.release);
    for (const scope of this.scopes) scope.onClose(refCount.release);
  }
}

function settledUnlessAborted(work: Promise<unknown>, signal: AbortSignal): Promise<unknown> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    signal.addEventListener("abort", () => reject(signal.reason));
    work.then(resolve, resolve);
  });
}

/** A reference count. Calls `free` once the owner and every borrower have released it. */
class RefCount {
  isHeld = true;
  private users = 1;

  constructor(private readonly free: () => void) {}

  readonly release = (): void => {
    if (!this.isHeld) return;
    this.isHeld = false;
    this.decrement();
  };

  borrow(): () => void {
    this.users++;
    return () => this.decrement();
  }

  private decrement(): void {
    if (--this.users === 0) this.free();
  }
}
