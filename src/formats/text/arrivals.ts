// Gives each line that a socket received its sender and its time, for the `withOrigin` option.
import { CHUNK_BYTES, inChunks } from "../chunks.js";
import { type LineDecoder, segmentsOf } from "../line-decoder.js";
import { LineParser } from "../line-parser.js";
import type { ParserOutput } from "../parser.js";
import type { LineScanner } from "../read.js";
import type { WithOrigin } from "../record-origin.js";
import type { TextChunk } from "../text-file.js";
import type { RecordCheck } from "../validator.js";

/**
 * Who sent a line to a socket stream, and when. It is the same whenever the line's batch is repeated.
 *
 * @example
 * ```ts
 * ssc.socketServerStream({ port: 9999, withOrigin: true })
 *   .map(({ value, origin }) => `${origin.address}:${origin.port} ${value}`)
 *   .print();
 * ```
 */
export interface SocketOrigin {
  /** The sender's IP address, with no brackets. It is `""` if unknown, and `port` is then 0. */
  readonly address: string;
  /** The sender's own port. */
  readonly port: number;
  /** When the stream read the end of the line, in milliseconds since the epoch. */
  readonly received: number;
}

/** Consecutive whole lines that one sender delivered at one time. */
export type Arrival = readonly [byteCount: number, address: string, port: number, receivedMs: number];

/** Fewer bytes are not worth offering to a scanner on their own. */
const MIN_SCANNED_BYTES = 2048;

type Line = WithOrigin<unknown, SocketOrigin>;

/** @internal Arrivals are decoded one by one, so no segment spans two, and a line needs no lookup of its own. */
export class ArrivalParser extends LineParser {
  /** Where the text of each arrival ends, in characters. */
  readonly #ends: number[] = [];
  #index = 0;
  #pushedChars = 0;

  constructor(
    private readonly maxRecordBytes: number,
    private readonly arrivals: readonly Arrival[],
    private readonly scanner: LineScanner | undefined,
  ) {
    super(maxRecordBytes);
  }

  /** The text to push. Small arrivals share a chunk, so that they are validated and passed on together. */
  async *decode(bytes: Uint8Array, markBytes: number, decoder: LineDecoder): AsyncGenerator<TextChunk> {
    let segments: string[] = [];
    let [offset, byteCount, chars] = [0, 0, 0];
    for (const [size] of this.arrivals) {
      for (const chunk of inChunks(bytes.subarray(Math.max(offset, markBytes), (offset += size)))) {
        const mayScan = this.scanner !== undefined && chunk.length >= MIN_SCANNED_BYTES;
        if (byteCount >= CHUNK_BYTES || (mayScan && byteCount > 0)) {
          yield { segments, byteCount };
          [segments, byteCount] = [[], 0];
        }
        const text = decoder.write(chunk, mayScan && !this.isInLine);
        if (!Array.isArray(text)) {
          yield { segments: [], utf8: text, byteCount: chunk.length };
          continue;
        }
        byteCount += chunk.length;
        for (const segment of text) {
          segments.push(segment);
          chars += segment.length;
        }
      }
      // The decoder holds back a final CR, which only the last arrival can have.
      if (offset < bytes.length) this.#ends.push(chars);
    }
    yield { segments: [...segments, ...decoder.end()], byteCount };
  }

  /** Bytes come as soon as they are cut, so they are of the first arrival that has not ended. */
  pushBytes(utf8: Buffer, into: ParserOutput): void {
    this.#index = this.#ends.length;
    const keep = (line: string): void => this.accept(line, into);
    const count = utf8.length <= this.maxRecordBytes ? this.scanner!(utf8, keep) : undefined;
    if (count !== undefined) this.lineIndex += count;
    else for (const segment of segmentsOf(utf8)) this.#parse(segment, into);
  }

  override push(text: string, into: ParserOutput): void {
    while (this.#pushedChars >= (this.#ends[this.#index] ?? Infinity)) this.#index++;
    this.#pushedChars += text.length;
    this.#parse(text, into);
  }

  #parse(text: string, into: ParserOutput): void {
    const { rejects } = into;
    const rejectCount = rejects.length;
    super.push(text, into);
    for (let at = rejectCount; at < rejects.length; at++) rejects[at] = { ...rejects[at], origin: this.#origin() };
  }

  protected override accept(value: string, into: ParserOutput): void {
    const origin = this.#origin();
    into.records.push({ value, origin } satisfies Line);
    into.places?.push({ lineIndex: this.lineIndex, text: value, origin });
  }

  #origin(): SocketOrigin {
    const arrival = this.arrivals[this.#index];
    return { address: arrival[1], port: arrival[2], received: arrival[3] };
  }
}

/** @internal The schema sees the value of each line, and its output takes that value's place. */
export function ofValues(validator: RecordCheck): RecordCheck {
  return {
    async outputsOf(records, reject) {
      const lines = records as readonly Line[];
      const failed = new Set<number>();
      const values = lines.map(({ value }) => value);
      const outputs = await validator.outputsOf(values, (index, reason) => {
        failed.add(index);
        reject(index, reason);
      });
      return lines.filter((_, index) => !failed.has(index)).map(({ origin }, at) => ({ value: outputs[at], origin }));
    },
  };
}
