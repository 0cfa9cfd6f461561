import { errorCode, MillraceError } from "../../support/errors.js";
import { show } from "../../support/show.js";

const SCHEMA_MISMATCH = "MILLRACE_MISFIT";

/**
 * An error for records that do not match their columns. It has a code, because its class does not survive the trip from
 * a worker.
 */
export const schemaMismatchError = (message: string): MillraceError =>
  Object.assign(new MillraceError(message), { code: SCHEMA_MISMATCH });

export const isSchemaMismatch = (error: unknown): boolean =>
  error instanceof MillraceError &&
  (errorCode(error) === SCHEMA_MISMATCH || errorCode(error.cause) === SCHEMA_MISMATCH);

/**
 * A value that cannot be converted to its column's type. Each enclosing encoder adds to the field's path as it
 * rethrows.
 */
export class ConversionError extends Error {
  private readonly path: string[] = [];

  /** `detail` continues a sentence that starts with the field's name. */
  constructor(private readonly detail: string) {
    super(detail);
  }

  /** Prepends a segment, such as `.name` or `[]`, to a ConversionError's path. Other errors are returned unchanged. */
  static within(segment: string, error: unknown): unknown {
    if (error instanceof ConversionError) error.path.unshift(segment);
    return error;
  }

  /** Turns a ConversionError into the error that a user sees. Other errors are returned unchanged. */
  static explained(label: string, error: unknown): unknown {
    return error instanceof ConversionError ? schemaMismatchError(`${label}: ${error.sentence}`) : error;
  }

  get sentence(): string {
    const subject = this.path.length > 0 ? `The field ${show(this.path.join("").slice(1))}` : "A record";
    return `${subject} ${this.detail}`;
  }
}
