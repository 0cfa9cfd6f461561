import type { ParserOutput } from "../parser.js";
import { isLineEnd } from "./nesting.js";
import { isBetweenRecords, ObjectScanner } from "./object-scanner.js";
import type { JsonFormat } from "./options.js";
import { CUT_SHORT, JsonValuesParser, OUTSIDE, rejectFile } from "./values-parser.js";

/** Each top-level object is a record, and any other text between them is a bad record. */
export class JsonObjectsParser extends JsonValuesParser {
  readonly #scanner = new ObjectScanner();
  #isFirstInFile: boolean;
  #endsInsideLine = false;
  #isInIndent = true;
  /** Of the last line that began between records. */
  #indent = 0;
  /** Of the last object that was no part of another. */
  #recordIndent = 0;
  /** Whether the last text that looked like JSON was a bad record, whose brackets may have closed it early. */
  #isAfterDamage = false;

  constructor(format: JsonFormat, startsFile: boolean) {
    super(format);
    this.#isFirstInFile = startsFile;
  }

  override push(text: string, into: ParserOutput): void {
    if (text !== "") this.#endsInsideLine = !isLineEnd(text.charCodeAt(text.length - 1));
    super.push(text, into);
  }

  end(into: ParserOutput): void {
    if (!this.isInRecord) return;
    // A file that is one unfinished object is a truncated copy, and is unreadable. An unfinished object after other
    // records comes from a writer that crashed, and is only a bad record.
    const isTruncated = this.#isFirstInFile && this.#endsInsideLine && this.#scanner.isInObject;
    if (isTruncated) rejectFile(this.recordLineIndex, CUT_SHORT, into);
    else this.endRecord("", into);
  }

  protected findRecord(text: string, from: number): number {
    for (let code; from < text.length && isBetweenRecords((code = text.charCodeAt(from))); from++) {
      if (isLineEnd(code)) [this.#isInIndent, this.#indent] = [true, 0];
      else if (this.#isInIndent) this.#indent++;
    }
    this.#isInIndent &&= from === text.length;
    return from;
  }

  protected override endRecord(lastSegment: string, into: ParserOutput, hasMore = false): void {
    const count = into.rejects.length;
    super.endRecord(lastSegment, into, hasMore);
    const reject = into.rejects.at(count);
    if (!reject || /^[{}\]"]/.test(reject.text)) this.#isAfterDamage = reject !== undefined;
  }

  protected objectionTo(text: string): string | undefined {
    if (!text.startsWith("{")) return OUTSIDE;
    if (this.#isAfterDamage && this.#indent > this.#recordIndent) return "it is a part of the bad record above it";
    this.#recordIndent = this.#indent;
    return undefined;
  }

  protected findRecordEnd(text: string, from: number): number {
    const end = this.#scanner.findEnd(text, from);
    this.#isFirstInFile &&= end < 0;
    // A half-written object ends where the next one begins a line.
    if (end >= 0 && (end === 0 || isLineEnd(text.charCodeAt(end - 1)))) this.#indent = 0;
    return end;
  }
}
