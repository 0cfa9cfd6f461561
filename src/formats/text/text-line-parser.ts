import { segmentsOf } from "../line-decoder.js";
import { LineParser } from "../line-parser.js";
import type { ParserOutput } from "../parser.js";
import type { LineScanner } from "../read.js";

/** Each line is a record. Whole lines that cannot be too long are first offered to a scanner, as bytes. */
export class TextLineParser extends LineParser {
  constructor(
    private readonly maxRecordBytes: number,
    private readonly scanner: LineScanner | undefined,
    /** Whether the scanner must hand back the lines that it finds, to get their origins. */
    private readonly keepsLines = false,
  ) {
    super(maxRecordBytes);
  }

  get prefersBytes(): boolean {
    return this.scanner !== undefined && !this.isInLine;
  }

  pushBytes(utf8: Buffer, into: ParserOutput): void {
    const { records, starts } = into;
    const keep = (line: string, start: number): void => {
      records.push(line);
      starts?.positions.push(this.lineStart + start);
    };
    const count =
      utf8.length <= this.maxRecordBytes ? this.scanner!(utf8, this.keepsLines ? keep : undefined) : undefined;
    if (count === undefined) {
      for (const segment of segmentsOf(utf8, starts)) this.push(segment, into);
      return;
    }
    this.lineIndex += count;
    this.passBytes(utf8.length, into);
  }
}
