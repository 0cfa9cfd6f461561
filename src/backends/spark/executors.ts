import { sumOf } from "../../support/arrays.js";

interface Executor {
  /** Longest idle first. */
  readonly workers: number[];
  isAdded: boolean;
  storageBytes: number;
}

/** Numbers the executors' cores as workers, which is how events and the console know them. Numbers are used again. */
export class Executors {
  private readonly byName = new Map<string, Executor>();
  private readonly numbersInUse = new Set<number>();

  get names(): string[] {
    return [...this.byName].filter(([, { isAdded }]) => isAdded).map(([name]) => name);
  }

  get storageBytes(): number {
    return sumOf([...this.byName.values()], ({ storageBytes }) => storageBytes);
  }

  add(name: string, slots: number): number[] {
    const executor = this.obtain(name);
    executor.isAdded = true;
    while (executor.workers.length < slots) executor.workers.push(this.newNumber());
    return executor.workers.toSorted((a, b) => a - b);
  }

  addStorage(name: string, bytes: number): void {
    this.obtain(name).storageBytes = bytes;
  }

  remove(name: string): number[] {
    const workers = this.byName.get(name)?.workers ?? [];
    this.byName.delete(name);
    for (const worker of workers) this.numbersInUse.delete(worker);
    return workers.toSorted((a, b) => a - b);
  }

  firstWorkerOf(name: string): number {
    return Math.min(...this.obtain(name).workers);
  }

  /** The worker to show a new task on. Spark does not say which core has it. */
  takeWorker(name: string): number {
    const { workers } = this.obtain(name);
    workers.push(workers.shift()!);
    return workers.at(-1)!;
  }

  freeWorker(name: string, worker: number): void {
    const workers = this.byName.get(name)?.workers ?? [];
    if (workers.includes(worker)) workers.unshift(...workers.splice(workers.indexOf(worker), 1));
  }

  /** A task's report can come before the news of its executor. */
  private obtain(name: string): Executor {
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
