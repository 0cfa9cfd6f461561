import { MillraceError } from "../support/errors.js";
import { show } from "../support/show.js";

/** Quotes the name of a column, a field or a table, whatever characters it has. */
export function quoteIdentifier(name: string): string {
  if (name === "" || name.includes("\0")) {
    throw new MillraceError(
      `${show(name)} cannot be a name in SQL, where a name is not empty and has no NUL character.`,
    );
  }
  return `"${name.replaceAll('"', '""')}"`;
}

/** Quotes a string where DuckDB accepts no parameter, such as in the options of COPY. Elsewhere use `Query.bind`. */
export function quoteLiteral(text: string): string {
  // DuckDB reads a statement only as far as its first NUL.
  const segments = text.split("\0").map((segment) => `'${segment.replaceAll("'", "''")}'`);
  return segments.length === 1 ? segments[0] : `(${segments.join(" || chr(0) || ")})`;
}
