import { errorCode, MillraceError } from "../../support/errors.js";
import { show } from "../../support/show.js";

const MISFIT = "MILLRACE_MISFIT";

/**
 * An error for records that do not match their columns. It has a code, because its class does not survive the trip from
 * a worker.
 */
export const misfitError = (message: string): MillraceError =>
  Object.assign(new MillraceError(message), { code: MISFIT });

export const isMisfitError = (error: unknown): boolean =>
  error instanceof MillraceError && (errorCode(error) === MISFIT || errorCode(error.cause) === MISFIT);

/**
 * A value that cannot be converted to its column's type. Each enclosing encoder adds to the field's path as it
 * rethrows.
 */
export class ConversionError extends Error {
  private readonly path: string[] = [];

  /** `detail` continues a sentence that starts with the field's name. */
  constructor(private readonly problem: string) {
    super(problem);
  }

  /** Prepends a segment, such as `.name` or `[]`, to a ConversionError's path. Other errors are returned unchanged. */
  static within(step: string, error: unknown): unknown {
    if (error instanceof ConversionError) error.path.unshift(step);
    return error;
  }

  /** Turns a ConversionError into the error that a user sees. Other errors are returned unchanged. */
  static explained(label: string, error: unknown): unknown {
    return error instanceof ConversionError ? misfitError(`${label}: ${error.sentence}`) : error;
  }

  get sentence(): string {
    const place = this.path.length > 0 ? `The field ${show(this.path.join("").slice(1))}` : "A record";
    return `${place} ${this.problem}`;
  }
}
