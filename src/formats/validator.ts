// Runs the `validate` option of a reader or a source, on a worker.
import { promiseHooks } from "node:v8";
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { errorMessage, MillraceError } from "../support/errors.js";
import { show } from "../support/show.js";

/** How many calls of an async validator run at once, as in `mapAsync`. */
const CONCURRENCY = 8;
const MAX_LISTED_ISSUES = 10;
const IDENTIFIER = /^[\p{ID_Start}_$][\p{ID_Continue}$]*$/u;

class Thrown {
  constructor(readonly error: unknown) {}
}

type Outcome = StandardSchemaV1.Result<unknown> | Thrown;
type Call = Outcome | PromiseLike<Outcome>;

/** Not `instanceof`, which fails for a promise of another realm or library. */
const isPending = (outcome: unknown): outcome is PromiseLike<Outcome> =>
  typeof (outcome as PromiseLike<unknown> | undefined)?.then === "function";

/** @internal What a reader asks of a validator. */
export type RecordCheck = Pick<Validator, "outputsOf">;

/** @internal */
export class Validator {
  readonly #standard: StandardSchemaV1.Props;
  readonly #task: { throwIfCancelled(): void };
  /** The promises that were made since the latest call of the schema began. */
  readonly #made: Promise<unknown>[] = [];

  constructor(schema: StandardSchemaV1, task: { throwIfCancelled(): void }) {
    this.#standard = schema["~standard"];
    this.#task = task;
    // Otherwise every record would be a bad one.
    if (typeof this.#standard?.validate !== "function") {
      throw new MillraceError(
        `The schema given as validate reached the worker as ${show(schema)}. Declare it as a module-level const.`,
      );
    }
  }

  /** Resolves to the outputs of the values that pass, in order. `reject` is told of the others, also in order. */
  async outputsOf(values: readonly unknown[], reject: (index: number, reason: string) => void): Promise<unknown[]> {
    const outputs: unknown[] = [];
    let taken = 0;
    const take = (outcome: Outcome): void => {
      if (isSuccess(outcome)) outputs.push(outcome.value);
      else reject(taken, reasonOf(outcome));
      taken++;
    };
    while (taken < values.length) {
      const calls = this.#callFrom(taken, values, take).map((call) => Promise.resolve(call));
      // Every call ends before any is judged, since one that outlived the task would add to the next task's accumulators.
      for (const call of await Promise.allSettled(calls)) {
        take(call.status === "fulfilled" ? call.value : new Thrown(call.reason));
      }
      this.#task.throwIfCancelled();
    }
    return outputs;
  }

  /** Takes outcomes until one must be awaited. Returns that one, with those of the next few values. */
  #callFrom(from: number, values: readonly unknown[], take: (outcome: Outcome) => void): Call[] {
    const stopHook = promiseHooks.onInit((promise) => void this.#made.push(promise));
    try {
      for (let at = from; at < values.length; at++) {
        const call = this.#call(values[at]);
        if (isPending(call)) return [call, ...values.slice(at + 1, at + CONCURRENCY).map((next) => this.#call(next))];
        take(call);
      }
      return [];
    } finally {
      stopHook();
    }
  }

  #call(value: unknown): Call {
    const made = this.#made;
    if (made.length > 0) made.length = 0;
    try {
      const call = this.#standard.validate(value);
      // zod starts an async check, drops its promise, and starts it again. If the check throws, the second run reports
      // that, and the dropped promise must not end the worker.
      if (isPending(call)) for (const promise of made.splice(0)) promise.catch(() => undefined);
      return call;
    } catch (error) {
      return new Thrown(error);
    }
  }
}

function isSuccess(outcome: Outcome): outcome is StandardSchemaV1.SuccessResult<unknown> {
  return (
    typeof outcome === "object" &&
    outcome !== null &&
    "value" in outcome &&
    !(outcome as StandardSchemaV1.Result<unknown>).issues
  );
}

function reasonOf(outcome: Outcome): string {
  if (outcome instanceof Thrown) {
    const { error } = outcome;
    // Our own errors are mistakes in the job, which every record would meet.
    if (error instanceof MillraceError) throw error;
    return `it fails validation (the validator threw: ${typeof error === "string" ? error : errorMessage(error)})`;
  }
  const issues = outcome?.issues;
  if (!Array.isArray(issues)) {
    throw new MillraceError(
      `The schema given as validate returned ${show(outcome)}. A Standard Schema returns { value } or { issues }.`,
    );
  }
  const listed = Array.from(issues, issueText).slice(0, MAX_LISTED_ISSUES);
  if (issues.length > listed.length) listed.push(`and ${issues.length - listed.length} more`);
  return listed.length > 0 ? `it fails validation (${listed.join("; ")})` : "it fails validation";
}

/** As in `items[0].sku: Required`. */
function issueText({ message, path }: StandardSchemaV1.Issue): string {
  let place = "";
  for (const segment of path ?? []) {
    const key = typeof segment === "object" && segment !== null ? segment.key : segment;
    if (typeof key === "string" && IDENTIFIER.test(key)) place += place === "" ? key : `.${key}`;
    else place += `[${show(key)}]`;
  }
  return place === "" ? message : `${place}: ${message}`;
}
