import { indexes } from "../../support/arrays.js";
import type { Release } from "../../task/executor.js";
import type { TaskProgress } from "../../task/progress.js";
import type { Thread } from "./thread.js";

/** A free worker, which is the holder's until it is given back. */
export interface Lease {
  readonly worker: number;
  readonly thread: Thread;
}

interface Request {
  readonly ticket: number;
  readonly signal: AbortSignal;
  readonly grant: (worker: number) => void;
  readonly refuse: (reason: unknown) => void;
}

/** A queue that stays quick however long it is, which `Array.shift` does not. */
class Queue {
  private requests: Request[] = [];
  private head = 0;

  get first(): Request | undefined {
    return this.requests[this.head];
  }

  add(request: Request): void {
    this.requests.push(request);
  }

  takeFirst(): Request {
    const request = this.requests[this.head++];
    if (this.head * 2 >= this.requests.length) this.keepOnly(() => true);
    return request;
  }

  keepOnly(isKept: (request: Request) => boolean): void {
    this.requests = this.requests.slice(this.head).filter(isKept);
    this.head = 0;
  }
}

/** Numbered workers, one task at a time each, first come first served. A thread starts when it is first needed. */
export class Pool {
  private readonly threads: (Thread | undefined)[] = [];
  private readonly isBusy: boolean[];
  private readonly forAny = new Queue();
  private readonly forOne: Queue[];
  private readonly watched = new WeakSet<AbortSignal>();
  private ticketsGiven = 0;

  constructor(
    readonly size: number,
    private readonly startThread: (worker: number, onExit: () => void) => Thread,
  ) {
    this.isBusy = indexes(size).map(() => false);
    this.forOne = indexes(size).map(() => new Queue());
  }

  /** Runs `use` when the wanted worker, or any, is free. */
  async with<Result>(
    wanted: number | undefined,
    signal: AbortSignal,
    use: (lease: Lease) => Promise<Result>,
  ): Promise<Result> {
    const worker = await this.acquire(wanted, signal);
    try {
      signal.throwIfAborted();
      const thread = (this.threads[worker] ??= this.startThread(worker, () => (this.threads[worker] = undefined)));
      return await use({ worker, thread });
    } finally {
      this.handOn(worker);
    }
  }

  progressOf(worker: number): TaskProgress | undefined {
    return this.threads[worker]?.progress;
  }

  release(what: Release, workers: Iterable<number> = this.threads.keys()): void {
    for (const worker of workers) this.threads[worker]?.release(what);
  }

  async stop(): Promise<void> {
    await Promise.all(this.threads.flatMap((thread) => thread?.end() ?? []));
  }

  private acquire(wanted: number | undefined, signal: AbortSignal): Promise<number> {
    signal.throwIfAborted();
    const worker = wanted ?? this.isBusy.indexOf(false);
    if (this.isBusy[worker] === false) {
      this.isBusy[worker] = true;
      return Promise.resolve(worker);
    }
    if (!this.watched.has(signal)) signal.addEventListener("abort", () => this.refuseCancelled(), { once: true });
    this.watched.add(signal);
    const queue = wanted === undefined ? this.forAny : this.forOne[wanted];
    return new Promise((grant, refuse) => queue.add({ ticket: this.ticketsGiven++, signal, grant, refuse }));
  }

  private handOn(worker: number): void {
    const own = this.forOne[worker];
    const queue = (own.first?.ticket ?? Infinity) < (this.forAny.first?.ticket ?? Infinity) ? own : this.forAny;
    if (queue.first) queue.takeFirst().grant(worker);
    else this.isBusy[worker] = false;
  }

  private refuseCancelled(): void {
    for (const queue of [this.forAny, ...this.forOne]) {
      queue.keepOnly(({ signal, refuse }) => {
        if (signal.aborted) refuse(signal.reason);
        return !signal.aborted;
      });
    }
  }
}
