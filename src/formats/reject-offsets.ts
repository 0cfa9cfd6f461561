// The offset of a bad record, for the origin that it gets when it is redriven. The file is read again to find it, so the
// parsers need not note where each thing that they reject begins.
import type { RecordStarts } from "./record-starts.js";
import type { TextChunk } from "./text-file.js";

const LINE_END = /\r\n?|\n/g;

interface Reading {
  readonly starts: RecordStarts;
  readonly segments: AsyncGenerator<string>;
}

async function* segmentsIn(text: AsyncIterable<TextChunk>): AsyncGenerator<string> {
  for await (const { segments } of text) yield* segments;
}

export class RejectOffsets {
  /** Opened for the first bad record. */
  #reading: Reading | undefined;
  #segment = "";
  /** The positions of the segment in the text, and of the current line in the segment. */
  #position = 0;
  #at = 0;
  #lineIndex = 0;

  constructor(
    private readonly text: (starts: RecordStarts) => AsyncIterable<TextChunk>,
    private readonly newStarts: () => Promise<RecordStarts>,
  ) {}

  /** Ask in the order of the lines. */
  async offsetOf(lineIndex: number, text: string): Promise<number> {
    const starts = this.#reading?.starts ?? (await this.newStarts());
    this.#reading ??= { starts, segments: segmentsIn(this.text(starts)) };
    while (this.#lineIndex < lineIndex || this.#at === this.#segment.length) {
      if (this.#endOfLine() !== undefined) [this.#at, this.#lineIndex] = [LINE_END.lastIndex, this.#lineIndex + 1];
      else if (!(await this.#nextSegment(this.#reading))) break;
    }
    // In an array, a line may have other records before this one.
    const column = this.#segment.slice(this.#at, this.#endOfLine()).indexOf(/^[^\r\n]*/.exec(text)![0]);
    this.#at += Math.max(0, column);
    starts.positions.push(this.#position + this.#at);
    return starts.takeOffsets()[0];
  }

  async close(): Promise<void> {
    await this.#reading?.segments.return(undefined);
  }

  #endOfLine(): number | undefined {
    LINE_END.lastIndex = this.#at;
    return LINE_END.exec(this.#segment)?.index;
  }

  async #nextSegment({ starts, segments }: Reading): Promise<boolean> {
    const next = await segments.next();
    if (next.done) return false;
    // Lets go of the text that has been passed.
    starts.positions.push((this.#position += this.#segment.length));
    starts.takeOffsets();
    [this.#segment, this.#at] = [next.value, 0];
    return true;
  }
}
