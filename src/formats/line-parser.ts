import { LF } from "./chunks.js";
import { type ParserOutput, type Parser, PartialRecord } from "./parser.js";

/** Each line is a record. */
export class LineParser implements Parser {
  readonly #partial: PartialRecord;
  protected lineIndex = 0;
  /** The position of the current line, as `RecordStarts` counts. */
  protected lineStart = 0;
  /** That of the next text. */
  #position = 0;

  constructor(maxRecordBytes: number) {
    this.#partial = new PartialRecord(maxRecordBytes);
  }

  push(text: string, into: ParserOutput): void {
    let start = 0;
    let lf = text.indexOf("\n");
    let cr = text.indexOf("\r");
    while (lf >= 0 || cr >= 0) {
      const endsAtCr = cr >= 0 && (lf < 0 || cr < lf);
      const end = endsAtCr ? cr : lf;
      this.#endLine(text.slice(start, end), into);
      start = endsAtCr && text.charCodeAt(end + 1) === LF ? end + 2 : end + 1;
      this.lineStart = this.#position + start;
      if (endsAtCr) cr = text.indexOf("\r", start);
      if (lf >= 0 && lf < start) lf = text.indexOf("\n", start);
    }
    if (start < text.length) this.#partial.add(text.slice(start), this.lineIndex, into);
    this.#position += text.length;
  }

  end(into: ParserOutput): void {
    if (!this.#partial.isEmpty) this.#endLine("", into);
  }

  protected get isInLine(): boolean {
    return !this.#partial.isEmpty;
  }

  /** Accounts for whole lines that a subclass has read as bytes. */
  protected passBytes(size: number, into: ParserOutput): void {
    into.starts?.noteBytes(size);
    this.lineStart = this.#position += size;
  }

  protected accept(line: string, into: ParserOutput): void {
    into.records.push(line);
    into.starts?.positions.push(this.lineStart);
    into.places?.push({ lineIndex: this.lineIndex, text: line });
  }

  #endLine(lastSegment: string, into: ParserOutput): void {
    const line = this.#partial.finish(lastSegment, this.lineIndex, into);
    if (line !== undefined) this.accept(line, into);
    this.lineIndex++;
  }
}
