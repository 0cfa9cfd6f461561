import { MillraceError } from "../../support/errors.js";
import { checkText } from "../../support/options.js";
import { show } from "../../support/show.js";
import { endOf, isToken, itemsInBrackets, syntaxError, type Token, tokenize, unquote } from "./tokens.js";

/** A table's or a view's name, as written. */
export interface TableName {
  readonly database?: string | undefined;
  readonly name: string;
}

/** Parses a name that was passed to a method: `kjv`, `work.kjv`, or either with backticks. */
export function parseTableName(text: string): TableName {
  const tokens = tokenize(checkText("A table's name", text));
  const isName = tokens.every((token, index) => (index % 2 ? isToken(token, ".") : /^(word|name)$/.test(token.kind)));
  if (isName && (tokens.length === 1 || tokens.length === 3)) return new TokenCursor(tokens).tableName();
  throw new MillraceError(
    `${show(text)} is not a table's name. Write it as table or database.table, with any odd part in backticks.`,
  );
}

const ESCAPES: Readonly<Record<string, string>> = { t: "\t", n: "\n", r: "\r", b: "\b", 0: "\0" };

/** Reads Hive's escapes, such as `\t`, `\001` and `\u0001`. */
function unescape(text: string): string {
  return text.replace(/\\(?:([01][0-7]{2})|u([\da-fA-F]{4})|([^]))/g, (_, octal?: string, hex?: string, other = "") => {
    if (octal) return String.fromCharCode(parseInt(octal, 8));
    return hex ? String.fromCharCode(parseInt(hex, 16)) : (ESCAPES[other as string] ?? (other as string));
  });
}

/** Walks through the tokens of one statement. A phrase is keywords and symbols, with spaces between them. */
export class TokenCursor {
  private index = 0;

  constructor(private readonly tokens: readonly Token[]) {}

  peek(ahead = 0): Token | undefined {
    return this.tokens[this.index + ahead];
  }

  /** The next token. `what` should come there, in case the statement has ended. */
  current(what: string): Token {
    const token = this.peek();
    if (token) return token;
    throw this.expected(what);
  }

  take(what = "more"): Token {
    const token = this.current(what);
    this.index++;
    return token;
  }

  /** The number of items in the brackets that the last token opened. */
  argumentCount(): number {
    return itemsInBrackets(this.tokens, this.index - 1).length;
  }

  sees(phrase: string): boolean {
    return phrase.split(" ").every((text, ahead) => isToken(this.peek(ahead), text));
  }

  /** Consumes the first of the phrases that matches the next tokens, and returns whether one did. */
  accept(...phrases: string[]): boolean {
    const phrase = phrases.find((candidate) => this.sees(candidate));
    if (phrase) this.index += phrase.split(" ").length;
    return phrase !== undefined;
  }

  expect(...phrases: string[]): void {
    if (!this.accept(...phrases)) throw this.expected(phrases.join(" or "));
  }

  expectEnd(): void {
    if (this.peek()) throw this.expected("the end of the statement");
  }

  expected(what: string): MillraceError {
    const token = this.peek();
    if (token) return syntaxError(token, `expected ${what}, but found ${show(token.text)}.`);
    const last = this.tokens[this.tokens.length - 1];
    return syntaxError({ source: last.source, offset: endOf(last) }, `expected ${what}, but the statement ends.`);
  }

  name(what: string): string {
    const token = this.peek();
    if (token?.kind !== "word" && token?.kind !== "name") throw this.expected(what);
    this.index++;
    return token.kind === "name" ? token.name : token.text;
  }

  tableName(): TableName {
    const first = this.name("a table's name");
    return this.accept(".") ? { database: first, name: this.name("a table's name") } : { name: first };
  }

  /** Whether text comes next: in single or double quotes, as in Hive, or as a parameter. */
  seesText(): boolean {
    const token = this.peek();
    return token?.kind === "value" ? typeof token.value === "string" : /^['"]/.test(token?.text ?? "");
  }

  /** Reads a string without processing backslash escapes, as a Windows path needs. */
  rawText(what: string): string {
    if (!this.seesText()) throw this.expected(`${what} in quotes`);
    const token = this.tokens[this.index++];
    return token.kind === "value" ? (token.value as string) : unquote(token.text);
  }

  text(what: string): string {
    return this.peek()?.kind === "value" ? this.rawText(what) : unescape(this.rawText(what));
  }

  /** `(item, item, …)` */
  list<Item>(item: () => Item): Item[] {
    this.expect("(");
    const items = [item()];
    while (this.accept(",")) items.push(item());
    if (!this.accept(")")) throw this.expected("a comma or )");
    return items;
  }

  /** Consumes one or more tokens, up to the first of `stops` that is outside all brackets. */
  until(what: string, ...stops: string[]): Token[] {
    const start = this.index;
    for (let depth = 0; this.peek() && (depth > 0 || !isToken(this.peek(), ...stops)); this.index++) {
      if (isToken(this.peek(), "(", "<", "[")) depth++;
      if (isToken(this.peek(), ")", ">", "]")) depth--;
    }
    if (this.index === start) throw this.expected(what);
    return this.tokens.slice(start, this.index);
  }

  rest(what: string): Token[] {
    return this.until(what);
  }
}
