import { type FileHandle, open, rm } from "node:fs/promises";
import type { Subscription } from "rxjs";
import { errorMessage, KIB, MIB, Mutex, syncDirectory, type SourceContext } from "../../src/connectors/index.js";
import type { LineBuffer } from "./line-buffer.js";
import type { LogHistory } from "./log-history.js";
import { encodeFrame, SEGMENT_HEADER, segmentPath } from "./log-segment.js";

const MAX_SEGMENT_BYTES = 64 * MIB;
/** A fully committed segment below this size stays in use, since a new one would cost an extra sync for each batch. */
const MIN_SEGMENT_BYTES = 16 * KIB;
/** Under constant input the open segment is never fully committed, so it is rolled once this much of it is. */
const MAX_COMMITTED_BYTES = 64 * KIB;
const MAX_UNWRITTEN_BYTES = 8 * MIB;
const RETRY_MS = 1000;

interface OpenSegment {
  readonly handle: FileHandle;
  writtenBytes: number;
  syncedBytes: number;
}

/** Writes a LineBuffer to disk as it fills. The buffer keeps lines until commit, so a failed write can be retried. */
export class WriteAheadLog {
  /** Lines before this offset survive a power cut. */
  syncedEnd: number;
  /** The latest write or sync error. It is cleared once the log has caught up and synced. */
  failure: { readonly error: unknown } | undefined;

  private writtenEnd: number;
  private segment: OpenSegment | undefined;
  private readonly mutex = new Mutex();
  private isWriteQueued = false;
  private isClosed = false;
  private retry: Subscription | undefined;

  constructor(
    private readonly directory: string,
    /** Where committed segments go. Without it they are removed. */
    private readonly history: LogHistory | undefined,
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

  /** Writes and syncs the buffered lines, advancing `syncedEnd`. A disk error sets `failure` instead of rejecting. */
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

  /** Retires the segments that hold only committed lines. */
  trim(): Promise<void> {
    return this.mutex.runExclusive(async () => {
      await this.retireCommitted(this.failure ? 0 : MIN_SEGMENT_BYTES);
      if (!this.segment || this.failure || this.buffer.start - this.segmentStarts.at(-1)! < MAX_COMMITTED_BYTES) return;
      await this.endSegment().catch((error: unknown) => this.fail(error));
    });
  }

  /** Frees the history that ends at or before `offset`. */
  async release(offset: number): Promise<void> {
    await this.history?.removeBefore(offset, this.segmentStarts[0] ?? this.writtenEnd);
  }

  async close(): Promise<void> {
    await this.sync();
    this.isClosed = true;
    this.retry?.unsubscribe();
    await this.mutex.runExclusive(async () => {
      await this.retireCommitted(0);
      await this.closeSegment();
    });
  }

  /** Writes the lines buffered so far. Returns false if a write failed or the log is closed. */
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
    const arrivals = this.buffer.arrivals.between(this.writtenEnd, this.writtenEnd + lines.length);
    const frame = Buffer.concat([...header, ...encodeFrame(lines, arrivals, this.writtenEnd)]);
    // A partial frame from a failed write is overwritten by the retry, or truncated by recovery.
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
      // After a failed sync the kernel may have dropped the dirty pages, so rewind to write them again.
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

  private async retireCommitted(minOpenSegmentBytes: number): Promise<void> {
    const starts = this.segmentStarts;
    while (starts.length > 0 && (starts[1] ?? this.writtenEnd) <= this.buffer.start) {
      if (starts.length === 1 && this.segment) {
        if (this.segment.writtenBytes < minOpenSegmentBytes) return;
        await this.closeSegment();
      }
      if (this.history) await this.history.take(this.directory, starts[0]);
      else await rm(segmentPath(this.directory, starts[0]), { force: true });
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
