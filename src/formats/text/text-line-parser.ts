import { segmentsOf } from "../line-decoder.js";
import { LineParser } from "../line-parser.js";
import type { ParserOutput } from "../parser.js";
import type { LineScanner } from "../read.js";

/** Each line is a record. Whole lines that cannot be too long are first offered to a scanner, as bytes. */
export class TextLineParser extends LineParser {
  constructor(
    private readonly maxRecordBytes: number,
    private readonly scanner: LineScanner | undefined,
  ) {
    super(maxRecordBytes);
  }

  get prefersBytes(): boolean {
    return this.scanner !== undefined && !this.isInLine;
  }

  pushBytes(utf8: Buffer, into: ParserOutput): void {
    const count = utf8.length <= this.maxRecordBytes ? this.scanner!(utf8) : undefined;
    if (count !== undefined) this.lineIndex += count;
    else for (const segment of segmentsOf(utf8, into.starts)) this.push(segment, into);
  }
}
