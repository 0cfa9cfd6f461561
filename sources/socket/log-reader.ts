// Reads lines that were committed long ago, for a rewind. Every frame's checksum is checked.
import { fileStoreOf, formatSize, type FileStore } from "../../src/connectors/index.js";
import { historyNameOf, type LogHistory } from "./log-history.js";
import { clipFrame, DamagedLogError, parseSegment, segmentName, segmentStartsIn, type Frame } from "./log-segment.js";

/** Bytes that the log should hold, and does not. */
export interface Gap {
  readonly start: number;
  readonly end: number;
}

export function describeGap(description: string, { start, end }: Gap): string {
  return (
    `The log of ${description} has lost ${formatSize(end - start)} of lines, from byte ${start} to byte ${end}: ` +
    `its files there are gone or damaged.`
  );
}

/** The frames before the first damaged one. */
async function framesIn(store: FileStore, name: string, start: number): Promise<Frame[]> {
  const bytes = await store.read(name);
  if (!bytes) return [];
  try {
    return parseSegment(store.pathOf(name), start, Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)).frames;
  } catch (error) {
    if (error instanceof DamagedLogError) return [];
    throw error;
  }
}

export class LogReader {
  private readonly live: FileStore;
  /** The segments that were last listed, in order. */
  private starts: number[] = [];
  private liveStarts = new Set<number>();
  /** The frames of the segment that was read last, since the next range is likely to be in it too. */
  private frames: readonly Frame[] = [];

  /** `directory` has the segments that are still in use. */
  constructor(
    directory: string,
    private readonly history: LogHistory | undefined,
  ) {
    this.live = fileStoreOf(directory);
  }

  /** Yields the frames and gaps that make up these bytes, in order. */
  async *read(start: number, end: number): AsyncGenerator<Frame | Gap> {
    let gapStart: number | undefined;
    for (let offset = start; offset < end;) {
      if (!(await this.seek(offset))) {
        gapStart ??= offset;
        offset = this.starts.find((each) => each > offset) ?? end;
        continue;
      }
      if (gapStart !== undefined) yield { start: gapStart, end: offset };
      gapStart = undefined;
      for (const frame of this.frames) if (frame.end > offset && frame.start < end) yield clipFrame(frame, offset, end);
      offset = this.frames.at(-1)!.end;
    }
    if (gapStart !== undefined) yield { start: gapStart, end };
  }

  /** Loads the segment that holds `offset`, and says whether there is one. */
  private async seek(offset: number): Promise<boolean> {
    if (this.holds(offset) || (await this.load(offset))) return true;
    // A running stream moves segments from its directory to the history, so they are listed in that order.
    this.liveStarts = new Set(await segmentStartsIn(this.live));
    this.starts = [...this.liveStarts, ...((await this.history?.startsAround(offset)) ?? [])].sort((a, b) => a - b);
    return this.load(offset);
  }

  private holds(offset: number): boolean {
    return this.frames.length > 0 && this.frames[0].start <= offset && offset < this.frames.at(-1)!.end;
  }

  private async load(offset: number): Promise<boolean> {
    const start = this.starts.findLast((each) => each <= offset);
    if (start === undefined) return false;
    if (this.liveStarts.has(start)) this.frames = await framesIn(this.live, segmentName(start), start);
    if (this.history && !this.holds(offset))
      this.frames = await framesIn(this.history.store, historyNameOf(start), start);
    return this.holds(offset);
  }
}
