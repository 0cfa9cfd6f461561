// Finds the field accesses in a query's tokens, such as `request.hops[1].host`.
import { foldCase } from "../schema.js";
import { type Token, unquote } from "../text/tokens.js";

/** The fields that follow each name. The key is the name in lower case, with `[]` for each subscript after it. */
export type Accessors = ReadonlyMap<string, ReadonlySet<string>>;

/** The name in a token. A string counts, since `request['id']` is `request.id`. */
export function nameIn(token: Token | undefined): string | undefined {
  if (token?.kind === "name") return token.name;
  if (token?.kind === "string") return unquote(token.text);
  return token?.kind === "word" ? token.text : undefined;
}

/** One use of a name, which is in lower case. */
interface Access {
  readonly name: string;
  readonly subscripts: number;
  /** The field that follows the subscripts. */
  readonly field: string | undefined;
  /** Whether the access may read more than it names, as `request.to_json()` and `seen[key].count` do. */
  readonly isIndirect: boolean;
}

export function accessesIn(tokens: readonly Token[]): Access[] {
  const isSymbol = (at: number, text: string): boolean => tokens[at]?.kind === "symbol" && tokens[at].text === text;
  return tokens.flatMap((token, start) => {
    const name = nameIn(token);
    if (name === undefined) return [];
    let subscripts = 0;
    let isIndirect = false;
    let at = start + (token.kind === "string" ? 2 : 1);
    while (isSymbol(at, "[") && tokens[at + 1]?.kind !== "string") {
      isIndirect ||= !/^[-\d]/.test(tokens[at + 1]?.text ?? "");
      let depth = 0;
      do depth += Number(isSymbol(at, "[")) - Number(isSymbol(at, "]"));
      while (++at < tokens.length && depth > 0);
      subscripts++;
    }
    const field = isSymbol(at, ".") || isSymbol(at, "[") ? nameIn(tokens[at + 1]) : undefined;
    return { name: foldCase(name), subscripts, field, isIndirect: isIndirect || isSymbol(at + 2, "(") };
  });
}

export function accessorsIn(tokens: readonly Token[]): Accessors {
  const accessors = new Map<string, Set<string>>();
  for (const { name, subscripts, field } of accessesIn(tokens)) {
    const key = name + "[]".repeat(subscripts);
    if (field !== undefined) accessors.set(key, (accessors.get(key) ?? new Set()).add(field));
  }
  return accessors;
}
