/** A part of a Java date pattern: text to match as it is, a run of one letter such as `yyyy`, or a section in `[ ]`. */
export type DatePatternPart =
  | { readonly literal: string }
  | { readonly letter: string; readonly count: number }
  | { readonly optional: DatePatternPart[] };

/** Quoted text, which may be unclosed; a run of one letter; or any other character. */
const TOKEN = /'(?<quoted>(?:[^']|'')*)(?<closed>')?|(?<letter>[A-Za-z])\k<letter>*|[^]/g;

/**
 * Splits a pattern as Java's `DateTimeFormatter` does. Adjacent literals are joined, and a `[` that is never closed
 * runs to the end. What each letter means is left to the caller.
 */
export function parseDatePattern(pattern: string): DatePatternPart[] {
  const top: DatePatternPart[] = [];
  const enclosing: DatePatternPart[][] = [];
  let parts = top;
  const refuse = (cause: string): never => {
    throw new SyntaxError(`The date pattern ${JSON.stringify(pattern)} has ${cause}.`);
  };
  const addLiteral = (literal: string): void => {
    const last = parts.at(-1);
    if (last && "literal" in last) parts[parts.length - 1] = { literal: last.literal + literal };
    else parts.push({ literal });
  };

  for (const { 0: token, groups: { quoted, closed, letter } = {} } of pattern.matchAll(TOKEN)) {
    if (quoted !== undefined) {
      if (!closed) refuse("a quote that is never closed. Close it, or write '' for a quote");
      addLiteral(quoted === "" ? "'" : quoted.replaceAll("''", "'"));
    } else if (letter !== undefined) {
      parts.push({ letter, count: token.length });
    } else if (token === "[") {
      const optional: DatePatternPart[] = [];
      parts.push({ optional });
      enclosing.push(parts);
      parts = optional;
    } else if (token === "]") {
      parts = enclosing.pop() ?? refuse("a ] with no [ before it. Write ']' for the character itself");
    } else {
      addLiteral(token);
    }
  }
  return top;
}
