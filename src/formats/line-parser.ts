import { LF } from "./chunks.js";
import { type ParserOutput, type Parser, PartialRecord } from "./parser.js";

/** Each line is a record. */
export class LineParser implements Parser {
  readonly #partial: PartialRecord;
  protected lineIndex = 0;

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
      if (endsAtCr) cr = text.indexOf("\r", start);
      if (lf >= 0 && lf < start) lf = text.indexOf("\n", start);
    }
    if (start < text.length) this.#partial.add(text.slice(start), this.lineIndex, into);
  }

  end(into: ParserOutput): void {
    if (!this.#partial.isEmpty) this.#endLine("", into);
  }

  protected get isInLine(): boolean {
    return !this.#partial.isEmpty;
  }

  protected accept(line: string, into: ParserOutput): void {
    into.records.push(line);
    into.places?.push({ lineIndex: this.lineIndex, text: line });
  }

  #endLine(lastSegment: string, into: ParserOutput): void {
    const line = this.#partial.finish(lastSegment, this.lineIndex, into);
    if (line !== undefined) this.accept(line, into);
    this.lineIndex++;
  }
}
