import { BYTE_ORDER_MARK, CLOSE_OBJECT, COMMA, isLineEnd, isSpace, Nesting, OPEN_OBJECT, QUOTE } from "./nesting.js";

/** What a line of JSON can begin with. */
const LINE_STARTS = new Set(Buffer.from(' \t\r\n"{}[],:-0123456789tfnNI'));

/** Whether a character separates records, and so cannot begin one. */
export const isBetweenRecords = (code: number): boolean => isSpace(code) || code === COMMA || code === BYTE_ORDER_MARK;

/**
 * Finds where records end in a sequence of objects that span lines. Bad records end too: other text at its line end,
 * and a half-written object at the next `{` that starts a line. The scanner never looks ahead, so a range may end after
 * any record.
 */
export class ObjectScanner {
  /** `opening` is just after a `{`, which may yet turn out to begin plain text. */
  #state: "between" | "opening" | "object" | "plainText" = "between";
  #nesting = new Nesting();
  #isAtLineStart = false;
  #spansLines = false;
  #isDamaged = false;

  get isInRecord(): boolean {
    return this.#state !== "between";
  }

  get isInObject(): boolean {
    return this.isInRecord && this.#state !== "plainText";
  }

  /** Where the record that begins or continues at `from` ends, or -1 if it continues past the text. */
  findEnd(text: string, from: number): number {
    if (this.#state === "between") this.#begin(text.charCodeAt(from++));
    for (let at = from; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (this.#state === "opening" && !isSpace(code)) {
        if (code === QUOTE || code === CLOSE_OBJECT) this.#state = "object";
        else if (this.#isAtLineStart) return this.#endAt(at);
        else this.#state = this.#spansLines ? "object" : "plainText";
      }
      if (this.#state === "plainText") {
        if (isLineEnd(code)) return this.#endAt(at);
        continue;
      }
      if (this.#isAtLineStart) {
        if (code === OPEN_OBJECT && (this.#isDamaged || !this.#nesting.expectsValue)) return this.#endAt(at);
        if (code === CLOSE_OBJECT && this.#isDamaged) return this.#endAt(at + 1);
        this.#isDamaged ||= !LINE_STARTS.has(code);
      }
      this.#isAtLineStart = isLineEnd(code);
      this.#spansLines ||= this.#isAtLineStart;
      this.#isDamaged ||= this.#isAtLineStart && this.#nesting.isInString;
      this.#nesting.step(code);
      // The brackets of a damaged object cannot be trusted, and an object nested in it must not be read as a record.
      if (this.#nesting.depth === 0 && !this.#isDamaged) return this.#endAt(at + 1);
    }
    return -1;
  }

  #begin(code: number): void {
    this.#state = code === OPEN_OBJECT ? "opening" : "plainText";
    this.#nesting = new Nesting();
    this.#nesting.step(code);
    this.#isAtLineStart = this.#spansLines = this.#isDamaged = false;
  }

  #endAt(end: number): number {
    this.#state = "between";
    return end;
  }
}
