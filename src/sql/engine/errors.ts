import { labelOf, type Origin } from "../../plan/origin.js";
import { errorMessage, MillraceError } from "../../support/errors.js";
import { asPlainText } from "../../support/show.js";
import { formatSize } from "../../support/units.js";
import { withFileCalls } from "../file-name/column.js";
import { sparkHintFor } from "../spark-hints.js";

const TYPE_MISMATCH =
  /^(No function matches the given name and argument types '([^(]+)\(.*\)'(?=\. You might)|Cannot (?:compare|mix) values of type .*(?= - an explicit cast))/;
const TEXT_CURE =
  "VARCHAR is text, which a file's column is if even one value, such as 5 kg, 1,200 or 01/02/2024, is no plain number or ISO date. " +
  "Set the option that its warning names, or convert it with CAST(x AS DOUBLE) or strptime, or with TRY_CAST, which gives null for such values.";

/** An error that DuckDB reported for a statement. */
export class SqlError extends MillraceError {
  constructor(
    message: string,
    /** DuckDB's name for the kind of error, such as `Binder`, `Conversion` or `IO`. */
    readonly kind: string,
    /** The message without the action's name and call site. */
    readonly detail: string,
  ) {
    super(withFileCalls(message));
  }
}

/**
 * Converts DuckDB's error. Drops the generated SQL that it quotes, and advice about settings that our users cannot
 * change.
 */
export function sqlErrorOf(error: unknown, origin: Origin, memoryBytes: number): MillraceError {
  if (error instanceof MillraceError) return error;
  const [, kind = "", message] = /^(?:Failed to [^:]+: )?(?:([A-Za-z ]+) Error: )?(.*)$/s.exec(errorMessage(error))!;
  const detail = detailOf(kind, message, memoryBytes);
  return new SqlError(`${labelOf(origin)}: ${asPlainText(detail)}`, kind, detail);
}

function detailOf(kind: string, message: string, memoryBytes: number): string {
  if (kind === "Out of Memory" && !message.includes("max_temp_directory_size")) {
    return `The query needs more memory than the ${formatSize(memoryBytes)} that SQL may use. Raise the Context's sqlMemory.`;
  }
  const extension = /exists in the (\w+) extension|requires the extension (\w+)/.exec(message);
  if (extension) {
    const what = message.split(/ is not in the catalog| requires the extension/)[0];
    return `${what} needs DuckDB's ${extension[1] ?? extension[2]} extension, and Millrace loads no extensions.`;
  }
  const [, mismatch, called] = TYPE_MISMATCH.exec(message) ?? [];
  const cure = mismatch && (sparkHintFor(called ?? "") ?? (/\bVARCHAR\b(?!\[)/.test(mismatch) && TEXT_CURE));
  if (cure) return `${mismatch}. ${cure}`;
  return message
    .replace(/\s*\nLINE \d+:.*$/s, "")
    .replace(/\s*\n\s*Candidate functions:.*$/s, "")
    .replace(/ in FROM clause!\s*Candidate bindings:/, ". The nearest are")
    .trim();
}

/** The result, or `undefined` if DuckDB refused the statement. */
export const unlessSqlError = <Result>(result: Promise<Result>): Promise<Result | undefined> =>
  result.catch((error: unknown) => (error instanceof SqlError ? undefined : Promise.reject(error)));

/** Why DuckDB refused the statement, if it did. */
export const sqlErrorIn = (result: Promise<unknown>): Promise<SqlError | undefined> =>
  result.then(
    () => undefined,
    (error: unknown) => (error instanceof SqlError ? error : Promise.reject(error)),
  );
