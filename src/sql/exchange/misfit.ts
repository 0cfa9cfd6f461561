import { MillraceError } from "../../support/errors.js";
import { show } from "../../support/show.js";

/** A value that cannot go into its column. It learns where the value is as it passes up through the record. */
export class Misfit extends Error {
  private readonly path: string[] = [];

  /** `problem` follows the name of the field. */
  constructor(private readonly problem: string) {
    super(problem);
  }

  /** Adds a step, such as `.name` or `[]`, in front of the place of a Misfit. */
  static within(step: string, error: unknown): unknown {
    if (error instanceof Misfit) error.path.unshift(step);
    return error;
  }

  /** The error that a user sees. */
  static explained(label: string, error: unknown): unknown {
    if (!(error instanceof Misfit)) return error;
    const place = error.path.length > 0 ? `The field ${show(error.path.join("").slice(1))}` : "A record";
    return new MillraceError(`${label}: ${place} ${error.problem}`);
  }
}
