import { CR, LF } from "../chunks.js";

export const [QUOTE, COMMA, COLON, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('",:[]{}');
/** It is left between the values of files that were joined. */
export const BYTE_ORDER_MARK = 0xfeff;
const [TAB, SPACE, BACKSLASH] = Buffer.from("\t \\");

export const isLineEnd = (code: number): boolean => code === LF || code === CR;
export const isSpace = (code: number): boolean => code === SPACE || code === LF || code === CR || code === TAB;

/** Follows the strings and brackets of JSON, one character at a time. It does not check the rest of the grammar. */
export class Nesting {
  isInString = false;
  readonly #openBrackets: number[] = [];
  #isEscaped = false;
  /** The last character outside strings that is not a space. */
  #previous = 0;

  get depth(): number {
    return this.#openBrackets.length;
  }

  /** Whether the grammar allows an object or an array to begin here. */
  get expectsValue(): boolean {
    const previous = this.#previous;
    return (
      previous === COLON || previous === OPEN_ARRAY || (previous === COMMA && this.#openBrackets.at(-1) === OPEN_ARRAY)
    );
  }

  /** A fast path that skips what `step` would ignore: spaces, or ordinary characters inside a string. */
  skipPlain(text: string, at: number): number {
    if (!this.isInString) while (at < text.length && text.charCodeAt(at) === 0x20) at++;
    else if (!this.#isEscaped) {
      // Up to a line end, a quote or a backslash.
      for (let code; at < text.length && (code = text.charCodeAt(at)) > 0x0d && code !== 0x22 && code !== 0x5c;) at++;
    }
    return at;
  }

  step(code: number): void {
    if (this.isInString) {
      // A JSON string cannot span lines, so a missing quote spoils only its own line.
      if ((code === QUOTE && !this.#isEscaped) || isLineEnd(code)) this.isInString = false;
      this.#isEscaped = code === BACKSLASH && !this.#isEscaped;
    } else if (!isSpace(code)) {
      this.#previous = code;
      if (code === QUOTE) this.isInString = true;
      else if (code === OPEN_ARRAY || code === OPEN_OBJECT) this.#openBrackets.push(code);
      else if (code === CLOSE_ARRAY || code === CLOSE_OBJECT) this.#openBrackets.pop();
    }
  }
}

/** Cuts a text wherever one top-level array or object ends and another begins, into at most `maxCount` pieces. */
export function splitValues(text: string, maxCount = Infinity): string[] {
  const values: string[] = [];
  const nesting = new Nesting();
  let start = 0;
  let isClosed = false;
  for (let at = 0; values.length + 1 < maxCount && (at = nesting.skipPlain(text, at)) < text.length; at++) {
    const code = text.charCodeAt(at);
    if (isSpace(code) || code === BYTE_ORDER_MARK) continue;
    if (isClosed && (code === OPEN_OBJECT || code === OPEN_ARRAY)) {
      values.push(text.slice(start, at).trimEnd());
      start = at;
    }
    nesting.step(code);
    isClosed = nesting.depth === 0 && !nesting.isInString && (code === CLOSE_OBJECT || code === CLOSE_ARRAY);
  }
  return [...values, text.slice(start)];
}
