// Reads JSON lines by their shape, and hands every line that does not match to the plain parser.
import { CR, LF } from "../../chunks.js";
import { segmentsOf } from "../../line-decoder.js";
import type { ParserOutput, RecordPlace } from "../../parser.js";
import { JsonLinesParser } from "../lines-parser.js";
import type { JsonFormat } from "../options.js";
import { addValue } from "../value.js";
import { input } from "./scanner.js";
import type { ShapeParser } from "./shape-parser.js";

const bytes = input;

/** Decodes the text only of a record that fails validation. */
class BytesPlace implements RecordPlace {
  constructor(
    readonly lineIndex: number,
    private readonly chunk: Buffer,
    private readonly start: number,
    private readonly end: number,
  ) {}

  get text(): string {
    return this.chunk.toString("utf8", this.start, this.end);
  }
}

export class ShapedLinesParser extends JsonLinesParser {
  readonly #format: JsonFormat;
  readonly #shapes: ShapeParser;

  constructor(format: JsonFormat, shapes: ShapeParser) {
    super(format);
    this.#format = format;
    this.#shapes = shapes;
  }

  get prefersBytes(): boolean {
    return !this.#shapes.hasGivenUp;
  }

  pushBytes(utf8: Buffer, into: ParserOutput): void {
    bytes.set(utf8);
    // A place outlives this call, and the given bytes do not.
    const chunk = into.places ? Buffer.from(utf8) : utf8;
    // A line feed that was left here would seem to belong to a CR at the end.
    bytes[utf8.length] = 0;
    for (let at = 0; at < utf8.length;) {
      if (this.isBetweenRecords) at = this.#addMatches(chunk, at, into);
      if (at === utf8.length) return;
      if (this.#shapes.hasGivenUp) {
        for (const segment of segmentsOf(utf8.subarray(at), into.starts)) this.push(segment, into);
        return;
      }
      let end = at;
      while (bytes[end] !== LF && bytes[end] !== CR) end++;
      const start = at;
      const line = utf8.toString("utf8", start, (at = afterLineEnd(end)));
      into.starts?.noteText(line, at - start);
      if (line.trim() !== "") this.#shapes.missed(line);
      this.push(line, into);
    }
  }

  /** Returns the start of the first line that does not match. */
  #addMatches(chunk: Buffer, from: number, into: ParserOutput): number {
    const shapes = this.#shapes;
    const format = this.#format;
    const to = chunk.length;
    const { starts } = into;
    const chunkStart = this.lineStart - from;
    let at = from;
    for (let record; at < to && (record = shapes.parseAt(at)) !== undefined; this.lineIndex++) {
      let { end } = shapes;
      while (bytes[end] === 0x20) end++;
      if ((bytes[end] !== LF && bytes[end] !== CR) || end - at > format.maxRecordBytes) break;
      if (format.refine) {
        const count = into.records.length;
        addValue(record, bytes.toString("utf8", at, end), this.lineIndex, format, into);
        starts?.shift(count, chunkStart + at);
      } else {
        into.records.push(record);
        starts?.positions.push(chunkStart + at);
        into.places?.push(new BytesPlace(this.lineIndex, chunk, at, end));
      }
      at = afterLineEnd(end);
    }
    this.passBytes(at - from, into);
    return at;
  }
}

const afterLineEnd = (at: number): number => (bytes[at] === CR && bytes[at + 1] === LF ? at + 2 : at + 1);
