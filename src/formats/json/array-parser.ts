import { show } from "../../support/show.js";
import type { ParserOutput } from "../parser.js";
import { BYTE_ORDER_MARK, CLOSE_ARRAY, isLineEnd, isSpace, Nesting, OPEN_ARRAY } from "./nesting.js";
import type { JsonFormat } from "./options.js";
import {
  beginsArray,
  CUT_SHORT,
  findElementEnd,
  findLineEnd,
  JsonValuesParser,
  OUTSIDE,
  rejectFile,
} from "./values-parser.js";

/**
 * Each element of an array is a record, and more arrays may follow. Lines above the first (`bannerLines`) and other
 * lines below it are bad records.
 */
export class JsonArrayParser extends JsonValuesParser {
  readonly #nesting = new Nesting();
  readonly #bannerLines: number;
  /** `closed` is the rest of the line on which an array ends. */
  #place: "before" | "inside" | "closed" | "after";

  constructor(format: JsonFormat, place: "before" | "after", bannerLines: number) {
    super(format);
    this.#place = place;
    this.#bannerLines = bannerLines;
  }

  end(into: ParserOutput): void {
    if (this.isInRecord && this.#place === "after") this.endRecord("", into);
    else if (this.isInRecord) rejectFile(this.recordLineIndex, CUT_SHORT, into);
    else if (this.#place === "inside") rejectFile(this.lines.indexAt("", 0), "the JSON array is cut short", into);
  }

  protected findRecord(text: string, from: number, into: ParserOutput): number {
    for (let at = from; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (this.#place === "closed" && isLineEnd(code)) this.#place = "after";
      if (isSpace(code) || (code === BYTE_ORDER_MARK && this.#place !== "inside")) continue;
      if (this.#place === "after" && !beginsArray(text, at)) return at;
      if (this.#place === "before" && this.lines.indexAt(text, at) < this.#bannerLines) return at;
      if (this.#place !== "inside" && code === OPEN_ARRAY) this.#place = "inside";
      else if (this.#place === "inside" && code === CLOSE_ARRAY) this.#place = "closed";
      else if (this.#place === "inside") return at;
      else {
        const reason = `${show(text.slice(at, at + 20))} lies outside the JSON`;
        rejectFile(
          this.lines.indexAt(text, at),
          `${reason}. For a record on each line, pass { layout: "lines" }`,
          into,
        );
        break;
      }
    }
    return text.length;
  }

  protected objectionTo(): string | undefined {
    return this.#place === "inside" ? undefined : OUTSIDE;
  }

  protected findRecordEnd(text: string, from: number): number {
    return this.#place === "inside" ? findElementEnd(text, from, this.#nesting) : findLineEnd(text, from);
  }
}
