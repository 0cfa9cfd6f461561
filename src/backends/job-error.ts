import { labelOf, type Origin } from "../plan/origin.js";
import type { FileFailure } from "../storage/file-range.js";
import { MillraceError } from "../support/errors.js";
import { isUserFrame } from "../support/stack.js";
import { readBlock } from "../task/blocks/block.js";
import type { ErrorReport, TaskFailure } from "../task/task.js";

/**
 * A task failed and will not be retried. `cause` is what the worker threw, and the stack shows the user's own frames.
 */
export class JobError extends MillraceError {
  override name = "JobError";
  /** The step that threw, such as `map at job.ts:12`. */
  readonly step: string;
  readonly partition: number;
  readonly attempts: number;
  /** The file of the input record that the step was working on, unless a shuffle lay between. */
  declare readonly file?: string | undefined;
  /** The line of `file` on which that record begins, from 1. */
  declare readonly line?: number | undefined;
  /** @internal */
  readonly files: readonly FileFailure[];

  /** @internal */
  constructor(failure: TaskFailure, place: { stage: string; partition: number; attempts: number }) {
    const { name, message, stack = "" } = failure.error;
    const step = failure.step ?? place.stage;
    const tries = place.attempts > 1 ? ` after ${place.attempts} attempts` : "";
    const kind = failure.isPermanent || name === "Error" ? "" : `${name}: `;
    const { lines = [], file, line } = failure.culprit ?? {};
    const headline = `${step} failed in partition ${place.partition}${tries}: ${kind}${message}`;
    super([headline, ...lines].join("\n  "), { cause: rebuildError(failure.error) });
    if (file !== undefined) [this.file, this.line] = [file, line];
    this.step = step;
    this.partition = place.partition;
    this.attempts = place.attempts;
    this.files = failure.files;
    this.stack = [`${this.name}: ${this.message}`, ...stack.split("\n").filter(isUserFrame)].join("\n");
    Object.defineProperty(this, "files", { enumerable: false });
  }
}

function rebuildError({ name, message, code, stack, thrown }: ErrorReport): unknown {
  try {
    if (thrown) {
      const [[value]] = readBlock(thrown);
      // The report's stack names the driver's files, and not an executor's copies.
      if (stack !== undefined) Reflect.set(value as object, "stack", stack);
      return value;
    }
  } catch {
    // The error's class cannot be loaded on the driver, so fall back to its name, message and stack.
  }
  const error = new Error(message);
  Object.defineProperty(error, "name", { value: name, writable: true, configurable: true });
  error.stack = stack ?? `${name}: ${message}`;
  return code === undefined ? error : Object.assign(error, { code });
}

/** Has the same `name` and `code` as the errors of Node's own cancellable functions. */
export class AbortError extends MillraceError {
  override name = "AbortError";
  readonly code = "ABORT_ERR";
}

export function cancelledError(origin: Origin, signal: AbortSignal | undefined): AbortError {
  return new AbortError(`${labelOf(origin)} was cancelled.`, { cause: signal?.reason });
}
