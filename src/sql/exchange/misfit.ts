import { errorCode, MillraceError } from "../../support/errors.js";
import { show } from "../../support/show.js";

const MISFIT = "MILLRACE_MISFIT";

/** Says that records do not fit their columns. Its code is what can be told of it on another thread. */
export const misfitError = (message: string): MillraceError =>
  Object.assign(new MillraceError(message), { code: MISFIT });

export const isMisfitError = (error: unknown): boolean =>
  error instanceof MillraceError && (errorCode(error) === MISFIT || errorCode(error.cause) === MISFIT);

/** A value that cannot go into its column. It learns where the value is as it passes up through the record. */
export class ConversionError extends Error {
  private readonly path: string[] = [];

  /** `problem` follows the name of the field. */
  constructor(private readonly problem: string) {
    super(problem);
  }

  /** Adds a step, such as `.name` or `[]`, in front of the place of a Misfit. */
  static within(step: string, error: unknown): unknown {
    if (error instanceof ConversionError) error.path.unshift(step);
    return error;
  }

  /** The error that a user sees. */
  static explained(label: string, error: unknown): unknown {
    return error instanceof ConversionError ? misfitError(`${label}: ${error.sentence}`) : error;
  }

  get sentence(): string {
    const place = this.path.length > 0 ? `The field ${show(this.path.join("").slice(1))}` : "A record";
    return `${place} ${this.problem}`;
  }
}
