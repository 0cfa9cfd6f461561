import { getSystemErrorMap } from "node:util";
import { errorCode, errorMessage, MillraceError } from "../support/errors.js";
import type { FileFailure } from "./file-range.js";

/** A file that cannot be read as a whole, as opposed to one bad record in it. */
export class FileError extends MillraceError {
  readonly failure: FileFailure;

  constructor(failure: FileFailure, options?: ErrorOptions) {
    super(`Cannot read ${failure.path}: ${failure.reason}.`, options);
    this.failure = failure;
  }
}

export function unreadable(path: string, reason: string, cause?: unknown): FileError {
  return new FileError({ path, kind: "unreadable", reason }, cause === undefined ? undefined : { cause });
}

/** The system's description of an error, such as `permission denied (EACCES)`, without Node's call and path. */
export function systemReason(error: unknown): string {
  const code = errorCode(error);
  const known = [...getSystemErrorMap().values()].find(([name]) => name === code);
  return known ? `${known[1]} (${code})` : errorMessage(error);
}
