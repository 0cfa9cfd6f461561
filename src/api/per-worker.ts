import { perWorkerHandle } from "../closure/index.js";
import { labelOf, originOf } from "../plan/origin.js";
import { MillraceError } from "../support/errors.js";
import { show } from "../support/show.js";

/** A handle to a value of which each worker has its own. */
export interface PerWorker<T> {
  /** This worker's value. */
  readonly value: T;
}

/**
 * A value that each worker makes once, before its first task that uses the handle, and keeps across tasks and batches.
 * `create` may be async, and `value` is then its result. `close` runs on each such worker when the Context stops.
 *
 * @example
 * ```ts
 * import { open } from "node:fs/promises";
 * import { perWorker } from "millrace";
 *
 * const audit = perWorker(
 *   () => open("audit.log", "a"),
 *   (file) => file.close(),
 * );
 * await sc.textFile("in").mapAsync((line) => audit.value.appendFile(`${line}\n`)).count();
 * ```
 */
export function perWorker<T>(create: () => T, close?: (value: Awaited<T>) => unknown): PerWorker<Awaited<T>> {
  if (typeof create !== "function") {
    throw new MillraceError(`perWorker needs a function, as in perWorker(() => new Pool()), but got ${show(create)}.`);
  }
  if (close !== undefined && typeof close !== "function") {
    throw new MillraceError(
      `perWorker's close must be a function, as in (pool) => pool.end(), but got ${show(close)}.`,
    );
  }
  const handle = perWorkerHandle(create, close as (value: unknown) => unknown, labelOf(originOf("perWorker")));
  return handle as PerWorker<Awaited<T>>;
}
