import { indexes } from "../../support/arrays.js";
import type { Release } from "../../task/executor.js";
import type { TaskProgress } from "../../task/progress.js";
import type { WorkerThread } from "./worker-thread.js";

/** The job's size is not known yet, and a small one should not start a thread for every core of a large machine. */
const MAX_PRESTARTED_THREADS = 4;

/** Exclusive use of a worker. */
export interface Lease {
  readonly worker: number;
  readonly thread: WorkerThread;
}

interface Request {
  readonly ticket: number;
  readonly signal: AbortSignal;
  readonly grant: (worker: number) => void;
  readonly reject: (reason: unknown) => void;
}

/** A FIFO queue with amortised constant-time removal, which `Array.shift` does not have on a long array. */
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

/**
 * Numbered workers that each run one task at a time, in FIFO order. A worker's thread starts when it is first needed.
 */
export class WorkerPool {
  private readonly threads: (WorkerThread | undefined)[] = [];
  private readonly isBusy: boolean[];
  private readonly sharedQueue = new Queue();
  private readonly workerQueues: Queue[];
  private readonly watched = new WeakSet<AbortSignal>();
  private nextTicket = 0;

  constructor(
    readonly size: number,
    private readonly startThread: (worker: number, onExit: () => void) => WorkerThread,
  ) {
    this.isBusy = indexes(size).map(() => false);
    this.workerQueues = indexes(size).map(() => new Queue());
  }

  /** Runs `use` when the `wanted` worker is free, or when any is if `wanted` is `undefined`. */
  async withWorker<Result>(
    wanted: number | undefined,
    signal: AbortSignal,
    use: (lease: Lease) => Promise<Result>,
  ): Promise<Result> {
    const worker = await this.acquire(wanted, signal);
    try {
      // The old thread closes its values before a new one makes its own.
      const ending = this.threads[worker]?.ending;
      if (ending) await ending;
      signal.throwIfAborted();
      return await use({ worker, thread: this.threadOf(worker) });
    } finally {
      this.grantNext(worker);
    }
  }

  /** Starts the first few threads now, rather than when they are first needed. */
  prestart(taskCount = Infinity): void {
    for (const worker of indexes(Math.min(this.size, taskCount, MAX_PRESTARTED_THREADS))) this.threadOf(worker);
  }

  progressOf(worker: number): TaskProgress | undefined {
    return this.threads[worker]?.progress;
  }

  release(request: Release): void {
    for (const thread of this.threads) thread?.release(request);
  }

  async stop(): Promise<void> {
    await Promise.all(this.threads.flatMap((thread) => thread?.end() ?? []));
  }

  private threadOf(worker: number): WorkerThread {
    return (this.threads[worker] ??= this.startThread(worker, () => (this.threads[worker] = undefined)));
  }

  private acquire(wanted: number | undefined, signal: AbortSignal): Promise<number> {
    signal.throwIfAborted();
    const worker = wanted ?? this.isBusy.indexOf(false);
    if (this.isBusy[worker] === false) {
      this.isBusy[worker] = true;
      return Promise.resolve(worker);
    }
    if (!this.watched.has(signal)) signal.addEventListener("abort", () => this.rejectCancelled(), { once: true });
    this.watched.add(signal);
    const queue = wanted === undefined ? this.sharedQueue : this.workerQueues[wanted];
    return new Promise((grant, reject) => queue.add({ ticket: this.nextTicket++, signal, grant, reject }));
  }

  private grantNext(worker: number): void {
    const own = this.workerQueues[worker];
    const queue =
      (own.first?.ticket ?? Infinity) < (this.sharedQueue.first?.ticket ?? Infinity) ? own : this.sharedQueue;
    if (queue.first) queue.takeFirst().grant(worker);
    else this.isBusy[worker] = false;
  }

  private rejectCancelled(): void {
    for (const queue of [this.sharedQueue, ...this.workerQueues]) {
      queue.keepOnly(({ signal, reject }) => {
        if (signal.aborted) reject(signal.reason);
        return !signal.aborted;
      });
    }
  }
}
