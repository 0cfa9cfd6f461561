import { types } from "node:util";
import { MillraceError } from "../../support/errors.js";
import { NOT_SERIALIZABLE } from "../markers.js";

import { closeAtStop } from "./open-values.js";
import { newRecipeId, Product, sendAs } from "./recipe.js";

type Close = (value: unknown) => unknown;

/** The handle on the thread that called `perWorker`, where the value is made only if it is read. */
class LocalHandle {
  #made: { readonly value: unknown } | undefined;

  constructor(
    private readonly create: () => unknown,
    private readonly close: Close | undefined,
    private readonly title: string,
  ) {}

  /** Keeps the record codec from copying it. */
  get [NOT_SERIALIZABLE](): string {
    return "Use its value inside a step's function.";
  }

  get value(): unknown {
    if (!this.#made) {
      const value = this.create();
      this.#made = { value };
      // The error below reports the misuse, so a rejection must not also end the process.
      const settled = types.isPromise(value)
        ? Promise.resolve(value).then((made) => ({ made }), ignore)
        : { made: value };
      const close = async (): Promise<void> => {
        this.#made = undefined;
        const outcome = await settled;
        if (outcome) await this.close?.(outcome.made);
      };
      closeAtStop(this.title, close);
    }
    if (!types.isPromise(this.#made.value)) return this.#made.value;
    throw new MillraceError(
      `The value of ${this.title} is made by an async function, so only a step's function can read it. ` +
        `On the driver, call that function yourself, and await it.`,
    );
  }
}

const ignore = (): undefined => undefined;

let hasClose = false;

/** Whether this thread has called `perWorker` with a `close`. */
export const hasDeclaredClose = (): boolean => hasClose;

export function perWorkerHandle(
  create: () => unknown,
  close: Close | undefined,
  title: string,
): { readonly value: unknown } {
  hasClose ||= close !== undefined;
  const handle = new LocalHandle(create, close, title);
  const inputs = (): unknown[] => [create, close, title];
  sendAs(handle, new Product({ id: newRecipeId(), kind: "perWorker", title, inputs, isFixed: () => true }));
  return handle;
}

/** The handle on a worker. Its value is a plain field, as it is often read for each record. */
class WorkerHandle {
  constructor(readonly value: unknown) {}

  get [NOT_SERIALIZABLE](): string {
    return "Return plain data instead.";
  }
}

export function openPerWorker(create: () => unknown, close: Close | undefined, title: string): unknown {
  const handleOf = (value: unknown): WorkerHandle => {
    if (close) closeAtStop(title, () => close(value));
    return new WorkerHandle(value);
  };
  const value = create();
  return types.isPromise(value) ? Promise.resolve(value).then(handleOf) : handleOf(value);
}
