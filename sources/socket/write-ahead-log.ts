import { type FileHandle, open, rm } from "node:fs/promises";
import type { Subscription } from "rxjs";
import { errorMessage, KIB, MIB, Mutex, syncDirectory, type SourceContext } from "../../src/connectors/index.js";
import type { LineBuffer } from "./line-buffer.js";
import { frameOf, SEGMENT_HEADER, segmentPath } from "./log-segment.js";

const MAX_SEGMENT_BYTES = 64 * MIB;
/** Below this size, a segment that is all committed is written on: a new one would cost an extra sync each batch. */
const MIN_SEGMENT_BYTES = 16 * KIB;
/** A sender that never pauses keeps the open segment from ever being all committed. It is ended once this much is. */
const MAX_COMMITTED_BYTES = 64 * KIB;
const MAX_UNWRITTEN_BYTES = 8 * MIB;
const RETRY_MS = 1000;

interface OpenSegment {
  readonly handle: FileHandle;
  writtenBytes: number;
  syncedBytes: number;
}

/** Copies an inbox to disk as it fills. The inbox keeps every line until its commit, so a write can be done again. */
export class WriteAheadLog {
  /** Lines before this offset survive a power cut. */
  syncedEnd: number;
  /** Why the disk is not taking lines, while it is not. */
  failure: { readonly error: unknown } | undefined;

  private writtenEnd: number;
  private segment: OpenSegment | undefined;
  private readonly mutex = new Mutex();
  private isWriteQueued = false;
  private isClosed = false;
  private retry: Subscription | undefined;

  constructor(
    private readonly directory: string,
    private readonly segmentStarts: number[],
    private readonly buffer: LineBuffer,
    private readonly context: Pick<SourceContext, "scheduler" | "report">,
    private readonly onProgress: () => void,
  ) {
    this.syncedEnd = this.writtenEnd = buffer.end;
  }

  get isBehind(): boolean {
    return this.failure !== undefined || this.buffer.end - this.writtenEnd > MAX_UNWRITTEN_BYTES;
  }

  writeSoon(): void {
    if (this.isWriteQueued || this.failure) return;
    this.isWriteQueued = true;
    void this.mutex.runExclusive(() => {
      this.isWriteQueued = false;
      return this.catchUp();
    });
  }

  /** Moves `syncedEnd` as far as the disk allows. */
  sync(): Promise<void> {
    return this.mutex.runExclusive(async () => {
      const isWritten = await this.catchUp();
      try {
        await this.syncSegment();
        if (isWritten) this.failure = undefined;
      } catch (error) {
        this.fail(error);
      }
      this.onProgress();
    });
  }

  /** Removes the segments that hold only committed lines. */
  trim(): Promise<void> {
    return this.mutex.runExclusive(async () => {
      await this.removeCommitted(this.failure ? 0 : MIN_SEGMENT_BYTES);
      if (!this.segment || this.failure || this.buffer.start - this.segmentStarts.at(-1)! < MAX_COMMITTED_BYTES) return;
      await this.endSegment().catch((error: unknown) => this.fail(error));
    });
  }

  async close(): Promise<void> {
    await this.sync();
    this.isClosed = true;
    this.retry?.unsubscribe();
    await this.mutex.runExclusive(async () => {
      await this.removeCommitted(0);
      await this.closeSegment();
    });
  }

  /** Whether it wrote all that the inbox held. */
  private async catchUp(): Promise<boolean> {
    if (this.isClosed) return false;
    try {
      for (const end = this.buffer.end; this.writtenEnd < end; this.onProgress()) await this.writeFrame();
      return true;
    } catch (error) {
      this.fail(error);
      return false;
    }
  }

  private async writeFrame(): Promise<void> {
    if (this.segment && this.segment.writtenBytes >= MAX_SEGMENT_BYTES) await this.endSegment();
    const segment = (this.segment ??= await this.createSegment());
    const lines = this.buffer.linesAt(this.writtenEnd);
    const header = segment.writtenBytes === 0 ? [SEGMENT_HEADER] : [];
    const frame = Buffer.concat([...header, ...frameOf(lines, this.writtenEnd)]);
    // What a failed write leaves of a frame is written over by the next try, or cut off by recovery.
    for (let done = 0; done < frame.length;) {
      done += (await segment.handle.write(frame, done, frame.length - done, segment.writtenBytes + done)).bytesWritten;
    }
    segment.writtenBytes += frame.length;
    this.writtenEnd += lines.length;
  }

  private async syncSegment(): Promise<void> {
    const { segment } = this;
    if (!segment || this.syncedEnd === this.writtenEnd) return;
    try {
      await segment.handle.datasync();
      segment.syncedBytes = segment.writtenBytes;
      this.syncedEnd = this.writtenEnd;
    } finally {
      // After a failed sync the system may have dropped the pages, so they must be written again.
      segment.writtenBytes = segment.syncedBytes;
      this.writtenEnd = this.syncedEnd;
    }
  }

  private async createSegment(): Promise<OpenSegment> {
    const handle = await open(segmentPath(this.directory, this.writtenEnd), "w");
    try {
      await syncDirectory(this.directory);
    } catch (error) {
      await handle.close();
      throw error;
    }
    this.segmentStarts.push(this.writtenEnd);
    return { handle, writtenBytes: 0, syncedBytes: 0 };
  }

  private async endSegment(): Promise<void> {
    await this.syncSegment();
    await this.closeSegment();
  }

  private async closeSegment(): Promise<void> {
    const handle = this.segment?.handle;
    this.segment = undefined;
    await handle?.close();
  }

  private async removeCommitted(minOpenSegmentBytes: number): Promise<void> {
    const starts = this.segmentStarts;
    while (starts.length > 0 && (starts[1] ?? this.writtenEnd) <= this.buffer.start) {
      if (starts.length === 1 && this.segment) {
        if (this.segment.writtenBytes < minOpenSegmentBytes) return;
        await this.closeSegment();
      }
      await rm(segmentPath(this.directory, starts[0]), { force: true });
      starts.shift();
    }
  }

  private fail(error: unknown): void {
    if (!this.failure) {
      const message =
        `Cannot write the log in ${this.directory}: ${errorMessage(error)}. ` +
        `The sockets are paused until it can be written.`;
      this.context.report({ kind: "receiverError", message, error });
    }
    this.failure = { error };
    this.retry?.unsubscribe();
    this.retry = this.context.scheduler.schedule(() => void this.sync(), RETRY_MS);
    this.onProgress();
  }
}
