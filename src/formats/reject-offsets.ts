// The offset of a bad record, for the origin that it gets when it is redriven. The file is read again to find it, so the
// parsers need not note where each thing that they reject begins.
import type { RecordStarts } from "./record-starts.js";
import type { TextChunk } from "./text-file.js";

const LINE_END = /\r\n?|\n/g;

export class RejectOffsets {
  readonly #segments: AsyncGenerator<string>;
  #segment = "";
  /** The positions of the segment in the text, and of the current line in the segment. */
  #position = 0;
  #at = 0;
  #lineIndex = 0;

  constructor(
    text: () => AsyncIterable<TextChunk>,
    private readonly starts: RecordStarts,
  ) {
    this.#segments = (async function* () {
      for await (const { segments } of text()) yield* segments;
    })();
  }

  /** Ask in the order of the lines. */
  async offsetOf(lineIndex: number, text: string): Promise<number> {
    while (this.#lineIndex < lineIndex || this.#at === this.#segment.length) {
      if (this.#endOfLine() !== undefined) [this.#at, this.#lineIndex] = [LINE_END.lastIndex, this.#lineIndex + 1];
      else if (!(await this.#nextSegment())) break;
    }
    // In an array, a line may have other records before this one.
    const column = this.#segment.slice(this.#at, this.#endOfLine()).indexOf(/^[^\r\n]*/.exec(text)![0]);
    this.#at += Math.max(0, column);
    this.starts.positions.push(this.#position + this.#at);
    return this.starts.takeOffsets()[0];
  }

  async close(): Promise<void> {
    await this.#segments.return(undefined);
  }

  #endOfLine(): number | undefined {
    LINE_END.lastIndex = this.#at;
    return LINE_END.exec(this.#segment)?.index;
  }

  async #nextSegment(): Promise<boolean> {
    const next = await this.#segments.next();
    if (next.done) return false;
    // Lets go of the text that has been passed.
    this.starts.positions.push((this.#position += this.#segment.length));
    this.starts.takeOffsets();
    [this.#segment, this.#at] = [next.value, 0];
    return true;
  }
}
