import { show } from "./show.js";

/**
 * A mistake in a job or in its input. The message names the cause, the place and the cure, so the command line prints
 * it without a stack, and a task that throws one is not retried.
 */
export class MillraceError extends Error {
  override name = "MillraceError";
}

/** Reports something that the user should know of, and that does not stop the work. */
export type Warn = (message: string) => void;

const FINAL_CODE = "MILLRACE_FINAL";

/** A fatal error: waiting cannot fix it, so a stream does not keep retrying for `retryFor`. */
export class FinalError extends MillraceError {
  readonly code = FINAL_CODE;
}

/** Also checks `cause`, since an error thrown on a worker reaches the driver as the cause of a JobError. */
export const isFinal = (error: unknown): boolean =>
  [error, (error as Error | null | undefined)?.cause].some((each) => errorCode(each) === FINAL_CODE);

const repeating = new WeakSet<object>();

/** Marks an error that the same input is sure to cause again, so that a stream gives it no quick retries. */
export function sureToRepeat<Failure extends object>(error: Failure): Failure {
  repeating.add(error);
  return error;
}

export const isSureToRepeat = (error: unknown): boolean => repeating.has(error as object);

/** Reads a property without `instanceof`, which fails for errors from another realm, as under jest. */
function propertyOf(error: unknown, name: string): string | undefined {
  const value = typeof error === "object" && error !== null ? (error as Record<string, unknown>)[name] : undefined;
  return typeof value === "string" ? value : undefined;
}

/** The system's code for an error, such as `ENOENT`. */
export function errorCode(error: unknown): string | undefined {
  return propertyOf(error, "code");
}

/** Whether a write failed for lack of space: a full disk, a quota, or a limit on file size. */
export function isOutOfRoom(error: unknown): boolean {
  return ["ENOSPC", "EDQUOT", "EFBIG"].includes(errorCode(error) ?? "");
}

export function errorMessage(error: unknown): string {
  return propertyOf(error, "message") ?? show(error);
}

export function errorStack(error: unknown): string | undefined {
  return propertyOf(error, "stack");
}
