import { sumOf } from "../../support/arrays.js";

interface Executor {
  /** Longest idle first. */
  readonly workers: number[];
  isAdded: boolean;
  storageBytes: number;
}

/** The cluster's executors. Each core gets a worker number for events and the console, and free numbers are reused. */
export class ExecutorRegistry {
  private readonly byName = new Map<string, Executor>();
  private readonly numbersInUse = new Set<number>();

  get names(): string[] {
    return [...this.byName].filter(([, { isAdded }]) => isAdded).map(([name]) => name);
  }

  get storageBytes(): number {
    return sumOf([...this.byName.values()], ({ storageBytes }) => storageBytes);
  }

  add(name: string, slots: number): number[] {
    const executor = this.getOrCreate(name);
    executor.isAdded = true;
    while (executor.workers.length < slots) executor.workers.push(this.newNumber());
    return executor.workers.toSorted((a, b) => a - b);
  }

  addStorage(name: string, bytes: number): void {
    this.getOrCreate(name).storageBytes = bytes;
  }

  remove(name: string): number[] {
    const workers = this.byName.get(name)?.workers ?? [];
    this.byName.delete(name);
    for (const worker of workers) this.numbersInUse.delete(worker);
    return workers.toSorted((a, b) => a - b);
  }

  firstWorkerOf(name: string): number {
    return Math.min(...this.getOrCreate(name).workers);
  }

  /** Picks the worker number to report a new task under. Spark does not say which core runs a task. */
  takeWorker(name: string): number {
    const { workers } = this.getOrCreate(name);
    workers.push(workers.shift()!);
    return workers.at(-1)!;
  }

  freeWorker(name: string, worker: number): void {
    const workers = this.byName.get(name)?.workers ?? [];
    if (workers.includes(worker)) workers.unshift(...workers.splice(workers.indexOf(worker), 1));
  }

  /** A task's report can arrive before the `executorAdded` message of its executor. */
  private getOrCreate(name: string): Executor {
    if (!this.byName.has(name)) this.byName.set(name, { workers: [this.newNumber()], isAdded: false, storageBytes: 0 });
    return this.byName.get(name)!;
  }

  private newNumber(): number {
    let number = 0;
    while (this.numbersInUse.has(number)) number++;
    this.numbersInUse.add(number);
    return number;
  }
}
