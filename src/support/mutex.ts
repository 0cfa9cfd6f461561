/** Runs asynchronous steps one at a time, in the order they are asked for. */
export class Mutex {
  private last: Promise<unknown> = Promise.resolve();

  runExclusive<Result>(step: () => Result | Promise<Result>): Promise<Result> {
    const result = this.last.then(step);
    this.last = result.catch(() => undefined);
    return result;
  }
}
