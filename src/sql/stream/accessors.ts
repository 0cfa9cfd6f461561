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

export function accessorsIn(tokens: readonly Token[]): Accessors {
  const accessors = new Map<string, Set<string>>();
  const isSymbol = (at: number, text: string): boolean => tokens[at]?.kind === "symbol" && tokens[at].text === text;
  for (const [start, token] of tokens.entries()) {
    const name = nameIn(token);
    if (name === undefined) continue;
    let key = foldCase(name);
    let at = start + (token.kind === "string" ? 2 : 1);
    while (isSymbol(at, "[") && tokens[at + 1]?.kind !== "string") {
      let depth = 0;
      do depth += Number(isSymbol(at, "[")) - Number(isSymbol(at, "]"));
      while (++at < tokens.length && depth > 0);
      key += "[]";
    }
    const field = isSymbol(at, ".") || isSymbol(at, "[") ? nameIn(tokens[at + 1]) : undefined;
    if (field !== undefined) accessors.set(key, (accessors.get(key) ?? new Set()).add(field));
  }
  return accessors;
}
