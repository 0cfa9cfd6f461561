import type { Query } from "./query.js";

const unreachable = new FinalizationRegistry<() => void>((free) => free());

/**
 * A result that outlives the action that made it. It is freed when a streaming batch that it was made from ends, or when
 * nothing can reach it, and is made again if it is needed after that.
 */
export class Kept<Value> {
  latest: Value | undefined;
  private making: Promise<unknown> | undefined;
  private current: Holding | undefined;

  /** `free` must not refer to whatever owns this, or neither is ever unreachable. */
  constructor(
    private readonly make: (query: Query) => Promise<Value>,
    private readonly free: (value: Value) => void,
  ) {}

  get isReady(): boolean {
    return this.current?.isHeld === true;
  }

  /** The value, which is not freed before the action ends. */
  async get(query: Query): Promise<Value> {
    // If another action's attempt fails, or is cancelled, this one makes its own.
    while (this.making) await this.making.catch(() => undefined);
    if (!this.isReady) await (this.making = this.makeFor(query).finally(() => (this.making = undefined)));
    query.defer(this.current!.borrow());
    return this.latest!;
  }

  release(): void {
    this.current?.release();
  }

  private async makeFor(query: Query): Promise<void> {
    this.latest = await this.make(query);
    const holding = (this.current = new Holding(this.free.bind(undefined, this.latest)));
    unreachable.register(this, holding.release);
    for (const scope of query.scopes) scope.onClose(holding.release);
  }
}

/** Frees something once its owner and all who borrowed it have let go. */
class Holding {
  isHeld = true;
  private users = 1;

  constructor(private readonly free: () => void) {}

  readonly release = (): void => {
    if (!this.isHeld) return;
    this.isHeld = false;
    this.letGo();
  };

  borrow(): () => void {
    this.users++;
    return () => this.letGo();
  }

  private letGo(): void {
    if (--this.users === 0) this.free();
  }
}
