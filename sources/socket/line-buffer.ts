import { MIB, type Arrival, type RangeLimit } from "../../src/connectors/index.js";
import { ArrivalList } from "./arrivals.js";
import { CR, LF, lineEnds, pastLastLineEnd } from "./line-ends.js";

const BLOCK_BYTES = MIB;

interface Block {
  readonly start: number;
  /** Whole lines, in an ArrayBuffer of exactly their size. */
  readonly bytes: Buffer;
}

function ownCopy(bytes: Buffer): Buffer {
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  bytes.copy(copy);
  return copy;
}

/** The total size of the leading whole lines that fit in `maxBytes`. */
function fittingBytes(lines: Buffer, maxBytes: number): number {
  const past = pastLastLineEnd(lines.subarray(0, maxBytes));
  const splitsCrlf = lines[past - 1] === CR && lines[past] === LF;
  return splitsCrlf ? pastLastLineEnd(lines.subarray(0, past - 1)) : past;
}

/** The lines received and not yet committed. An offset is a byte position in all that the source has ever received. */
export class LineBuffer {
  /** Empty if the lines are appended without them. */
  readonly arrivals: ArrivalList;
  private blocks: Block[] = [];
  /** Collects small chunks until they are sealed into one block. */
  private readonly staging = Buffer.allocUnsafeSlow(BLOCK_BYTES);
  private stagedBytes = 0;
  private sealedEnd: number;

  constructor(public start: number) {
    this.sealedEnd = start;
    this.arrivals = new ArrivalList(start);
  }

  get end(): number {
    return this.sealedEnd + this.stagedBytes;
  }

  append(lines: Buffer, arrivals?: readonly Arrival[]): void {
    if (arrivals) for (const arrival of arrivals) this.arrivals.add(arrival);
    if (this.stagedBytes + lines.length > BLOCK_BYTES) this.seal();
    if (lines.length > BLOCK_BYTES) this.addBlock(lines);
    else this.stagedBytes += lines.copy(this.staging, this.stagedBytes);
  }

  /** The lines from `start` to the end of their block. */
  linesAt(start: number): Buffer {
    const block = this.blocks.findLast((candidate) => candidate.start <= start);
    if (block && start < this.sealedEnd) return block.bytes.subarray(start - block.start);
    return ownCopy(this.staging.subarray(start - this.sealedEnd, this.stagedBytes));
  }

  /**
   * Returns the end offset of a range from `start` that respects the limits and `availableEnd`. The range includes at
   * least one line if any is available, even one larger than `maxBytes`.
   */
  rangeEnd(start: number, availableEnd: number, { maxBytes, maxRecords }: RangeLimit): number {
    this.seal();
    let end = start;
    let records = 0;
    for (const lines of this.views(start, availableEnd)) {
      let length = fittingBytes(lines, Math.max(0, maxBytes - (end - start)));
      if (length === 0 && end === start) [length] = lineEnds(lines);
      if (maxRecords !== Infinity) {
        for (const past of lineEnds(lines.subarray(0, length))) if (++records + 1 > maxRecords) return end + past;
      }
      end += length;
      if (length < lines.length) break;
    }
    return end;
  }

  /** Each returned chunk fills its own ArrayBuffer, so that sending it to a worker copies no other bytes. */
  chunks(start: number, end: number): Uint8Array[] {
    return this.views(start, end).map((view) => (view.length === view.buffer.byteLength ? view : ownCopy(view)));
  }

  dropBefore(offset: number): void {
    this.start = Math.max(this.start, offset);
    this.arrivals.dropBefore(offset);
    this.blocks = this.blocks.filter(({ start, bytes }) => start + bytes.length > offset);
  }

  private views(start: number, end: number): Buffer[] {
    if (end > this.sealedEnd) this.seal();
    return this.blocks
      .filter((block) => block.start < end && block.start + block.bytes.length > start)
      .map((block) => block.bytes.subarray(Math.max(0, start - block.start), end - block.start));
  }

  private seal(): void {
    if (this.stagedBytes > 0) this.addBlock(this.staging.subarray(0, this.stagedBytes));
    this.stagedBytes = 0;
  }

  private addBlock(lines: Buffer): void {
    this.blocks.push({ start: this.sealedEnd, bytes: ownCopy(lines) });
    this.sealedEnd += lines.length;
  }
}
