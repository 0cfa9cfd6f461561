import { show } from "../../support/show.js";
import type { ParserOutput } from "../parser.js";
import {
  BYTE_ORDER_MARK,
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  COLON,
  COMMA,
  isLineEnd,
  isSpace,
  Nesting,
  OPEN_ARRAY,
  OPEN_OBJECT,
  QUOTE,
} from "./nesting.js";
import type { JsonFormat } from "./options.js";
import { isJson } from "./value.js";
import {
  beginsArray,
  CUT_SHORT,
  findElementEnd,
  findLineEnd,
  JsonValuesParser,
  OUTSIDE,
  rejectFile,
} from "./values-parser.js";

const MAX_SAMPLE_CHARS = 1024;
const MAX_LISTED_PATHS = 5;
const [LETTER_N] = Buffer.from("n");
const DAMAGED = 'the JSON around the records is not valid. For a wrapper on each line, pass { layout: "lines" }';

/**
 * Each element of the array at `recordPath` is a record. The rest of the wrapper is only walked, so a wrapper can be
 * larger than memory. Wrappers may follow one another, and any array on the way to the records is entered.
 */
export class JsonWrapperParser extends JsonValuesParser {
  readonly #recordPath: string;
  readonly #wrapper = new Nesting();
  readonly #element = new Nesting();
  /** For each open object, its current key. For each open array, `undefined`. */
  readonly #keys: (string | undefined)[] = [];
  /** The last string, with its quotes. */
  #string = "";
  #isAtValue = false;
  #isInRecords = false;
  /** What is known of the outermost open object, for the error if it has no records. */
  #outer: { lineIndex: number; depth: number; sample: string; arrays: Set<string>; isFound: boolean } | undefined;

  constructor(format: JsonFormat) {
    super(format);
    this.#recordPath = format.recordPath!;
  }

  end(into: ParserOutput): void {
    if (this.#keys.length > 0) rejectFile(this.lines.indexAt("", 0), CUT_SHORT, into);
    else if (this.isInRecord) this.endRecord("", into);
  }

  protected findRecord(text: string, from: number, into: ParserOutput): number {
    for (let at = from; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (this.#isInRecords && code !== CLOSE_ARRAY) {
        if (isSpace(code)) continue;
        return at;
      }
      if (this.#keys.length === 0) {
        if (isSpace(code) || code === COMMA || code === BYTE_ORDER_MARK) continue;
        if (code !== OPEN_OBJECT && !beginsArray(text, at)) return at;
      }
      if (this.#step(text, at, into)) continue;
      rejectFile(this.lines.indexAt(text, at), DAMAGED, into);
      break;
    }
    return text.length;
  }

  protected findRecordEnd(text: string, from: number): number {
    return this.#isInRecords ? findElementEnd(text, from, this.#element) : findLineEnd(text, from);
  }

  protected objectionTo(): string | undefined {
    return this.#isInRecords ? undefined : OUTSIDE;
  }

  /** Walks one character of the wrapper. Returns false if it cannot stand there. */
  #step(text: string, at: number, into: ParserOutput): boolean {
    const code = text.charCodeAt(at);
    const { isInString, expectsValue } = this.#wrapper;
    this.#wrapper.step(code);
    if (this.#outer && this.#outer.sample.length < MAX_SAMPLE_CHARS) this.#outer.sample += text[at];
    if (isInString) {
      if (this.#string.length < MAX_SAMPLE_CHARS) this.#string += text[at];
      return !isLineEnd(code);
    }
    if (isSpace(code)) return true;
    const isAtValue = this.#isAtValue;
    this.#isAtValue = code === COLON;
    if (isAtValue) this.#beginValue(code);
    if (code === QUOTE) this.#string = '"';
    else if (code === COLON) return this.#takeKey();
    else if (code === CLOSE_ARRAY || code === CLOSE_OBJECT) return this.#close(code, into);
    else if (code === OPEN_ARRAY || code === OPEN_OBJECT) {
      if (this.#keys.length > 0 && !expectsValue) return false;
      const depth = this.#keys.push(code === OPEN_OBJECT ? "" : undefined);
      if (code === OPEN_ARRAY || this.#outer) return true;
      this.#outer = { lineIndex: this.lines.indexAt(text, at), depth, sample: "{", arrays: new Set(), isFound: false };
    }
    return true;
  }

  #takeKey(): boolean {
    if (this.#keys.at(-1) === undefined) return false;
    this.#keys[this.#keys.length - 1] = isJson(this.#string) ? (JSON.parse(this.#string) as string) : this.#string;
    return true;
  }

  /** Some programs write null for an empty list. */
  #beginValue(code: number): void {
    if ((code !== OPEN_ARRAY && code !== LETTER_N) || this.#keys.length > MAX_SAMPLE_CHARS) return;
    const outer = this.#outer!;
    const path = this.#keys.filter((key) => key !== undefined).join(".");
    this.#isInRecords = path === this.#recordPath && code === OPEN_ARRAY;
    outer.isFound ||= path === this.#recordPath;
    if (code === OPEN_ARRAY && outer.arrays.size < MAX_LISTED_PATHS) outer.arrays.add(path);
  }

  #close(code: number, into: ParserOutput): boolean {
    this.#isInRecords = false;
    if ((this.#keys.pop() === undefined) !== (code === CLOSE_ARRAY)) return false;
    if (!this.#outer || this.#keys.length >= this.#outer.depth) return true;
    const { lineIndex, sample, arrays, isFound } = this.#outer;
    this.#outer = undefined;
    if (isFound) return true;
    const others = arrays.size > 0 ? `, but has one at ${[...arrays].map(show).join(" and ")}` : "";
    const reason = `it has no array at the recordPath ${show(this.#recordPath)}${others}`;
    into.rejects.push({ lineIndex, reason, text: sample });
    return true;
  }
}
