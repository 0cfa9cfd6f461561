import { CR, LF } from "../chunks.js";

export const [QUOTE, COMMA, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('",[]{}');
const [TAB, SPACE, BACKSLASH, COLON] = Buffer.from("\t \\:");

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
