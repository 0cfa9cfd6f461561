import {
  errorMessage,
  formatSize,
  GIB,
  KIB,
  MIB,
  MillraceError,
  processResources,
  type Arrival,
  type Backlog,
  type Json,
  type RangeLimit,
  type Reread,
  type Source,
  type SourceContext,
} from "../../src/connectors/index.js";
import { isUnknown, withoutTimes } from "./arrivals.js";
import { LineBuffer } from "./line-buffer.js";
import { ConnectionManager } from "./connection-manager.js";
import { LogHistory } from "./log-history.js";
import { describeGap, LogReader } from "./log-reader.js";
import { recoverLog } from "./log-segment.js";
import type { SocketLocation } from "./missing-input.js";
import type { ConnectionLimits } from "./options.js";
import { parseRange, RANGE_VERSION, type SocketRange } from "./range.js";
import { WriteAheadLog } from "./write-ahead-log.js";

/** Whole lines. The source needs the bytes until they are committed, so copy them to a worker, never transfer them. */
export type SocketChunk = Uint8Array;

/** Makes a batch's data. With `withOrigin`, it is given the arrivals of each chunk, and otherwise only its senders. */
export type ChunkReader<Data> = (
  chunks: readonly SocketChunk[],
  arrivals: readonly Arrival[][] | undefined,
  senders?: readonly Arrival[][],
) => Data;

/** The buffer's capacity follows what the next batch can take, within these bounds. When it is full, sockets pause. */
const MIN_CAPACITY_BYTES = 4 * MIB;
const FIRST_CAPACITY_BYTES = 64 * MIB;
const MAX_CAPACITY_BYTES = GIB;
const MAX_CONTAINER_SHARE = 1 / 16;
const MAX_BYTES_PER_MS = 256 * KIB;
/** About the memory that an arrival takes, which for tiny packets is more than their lines do. */
const ARRIVAL_BYTES = 160;

/** Supplies a socket source with connections, as a client or as a server. */
export interface Receiver {
  readonly description: string;
  start(connections: ConnectionManager, context: SourceContext): void | Promise<void>;
  /** Stops opening or accepting connections. */
  stop(): void;
}

interface SocketSourceState {
  readonly buffer: LineBuffer;
  readonly connections: ConnectionManager;
  readonly log: WriteAheadLog | undefined;
  readonly newLogReader: (() => LogReader) | undefined;
  readonly maxCapacityBytes: number;
}

/** The source behind both socket receivers. It buffers lines, logs them if there is a checkpoint, and plans ranges. */
export class SocketSource<Data> implements Source<Data> {
  private state: SocketSourceState | undefined;
  private plannedEnd = 0;
  private capacityBytes = FIRST_CAPACITY_BYTES;
  /** It holds a segment in memory, so it lasts only while batches are redone. */
  private logReader: LogReader | undefined;
  private stopping: Promise<void> | undefined;

  constructor(
    /** The name of the API method that created the source. */
    private readonly owner: string,
    private readonly receiver: Receiver,
    private readonly limits: ConnectionLimits,
    private readonly readChunks: ChunkReader<Data>,
    private readonly withOrigin: boolean,
  ) {}

  get description(): string {
    return this.receiver.description;
  }

  /** Omits the address, so that a stream can resume on another host or port. */
  checkpointIdentity(): string {
    return this.owner;
  }

  location(): SocketLocation {
    return { kind: "socket", description: this.description };
  }

  async start(context: SourceContext): Promise<void> {
    const { directory, historyDirectory, recovered, scheduler } = context;
    const lastCommitted = recovered.committed.at(-1);
    const pending = recovered.pending === undefined ? undefined : this.parse(recovered.pending);
    const buffer = new LineBuffer(pending?.start ?? (lastCommitted === undefined ? 0 : this.parse(lastCommitted).end));
    this.plannedEnd = pending?.end ?? buffer.start;

    const history = historyDirectory === undefined ? undefined : new LogHistory(historyDirectory);
    let log: WriteAheadLog | undefined;
    if (directory !== undefined) {
      const { segmentStarts, tornBytes } = await recoverLog(directory, buffer, this.plannedEnd);
      if (tornBytes > 0) {
        const message = `The log of ${this.description} ended in a torn write. ${formatSize(tornBytes)} were cut off.`;
        context.report({ kind: "warning", message });
      }
      if (this.withOrigin && buffer.arrivals.between(buffer.start, buffer.end).some(isUnknown)) {
        const message =
          `The log of ${this.description} has lines from a release that kept no origins. ` +
          `Their address is "", and their port and time are 0.`;
        context.report({ kind: "warning", message });
      }
      log = new WriteAheadLog(directory, history, segmentStarts, buffer, context, () => this.updateBackpressure());
    }
    // The log always has the times, since a later run may turn `withOrigin` on.
    const keepsTimes = this.withOrigin || log !== undefined;
    const connections = new ConnectionManager(this.limits, context, (lines, { address, port }) => {
      buffer.append(lines, [[lines.length, address, port, keepsTimes ? scheduler.now() : 0]]);
      log?.writeSoon();
      this.updateBackpressure();
    });
    const maxCapacityBytes = Math.min(
      MAX_CAPACITY_BYTES,
      16 * MIB + context.batchIntervalMs * MAX_BYTES_PER_MS,
      processResources().memoryLimitBytes * MAX_CONTAINER_SHARE,
    );
    const newLogReader = directory === undefined ? undefined : () => new LogReader(directory, history);
    this.state = { buffer, connections, log, newLogReader, maxCapacityBytes };
    this.updateBackpressure();
    if (!this.stopping) await this.receiver.start(connections, context);
  }

  async nextRange(limit: RangeLimit): Promise<Json | undefined> {
    const { buffer, log } = this.started();
    this.logReader = undefined;
    await this.stopping;
    await log?.sync();
    const start = this.plannedEnd;
    const availableEnd = log?.syncedEnd ?? buffer.end;
    const end = (this.plannedEnd = buffer.rangeEnd(start, availableEnd, limit));
    const isRateLimited = limit.maxRecords !== Infinity && end < availableEnd;
    this.capacityBytes = Math.max(MIN_CAPACITY_BYTES, isRateLimited ? 2 * (end - start) : limit.maxBytes);
    this.updateBackpressure();
    if (end > start) return { socket: RANGE_VERSION, start, end } satisfies SocketRange;
    if (this.stopping && log?.failure && buffer.end > end) {
      throw new MillraceError(
        `The last ${formatSize(buffer.end - end)} from ${this.description} cannot be logged, and so cannot be ` +
          `processed: ${errorMessage(log.failure.error)}. Make room on the checkpoint's disk.`,
        { cause: log.failure.error },
      );
    }
    return undefined;
  }

  read(range: Json): Data {
    const { buffer } = this.started();
    const { start, end } = this.parse(range);
    if (start < buffer.start) throw new Error(`Bytes ${start} to ${end} of ${this.description} are already committed.`);
    return this.dataIn(buffer, start, end);
  }

  async reread(range: Json): Promise<Reread<Data>> {
    const { start, end } = this.parse(range);
    const reader = (this.logReader ??= this.started().newLogReader?.());
    if (!reader) throw new Error(`${this.description} has no log to read again.`);
    const found = new LineBuffer(0);
    const missing: string[] = [];
    for await (const part of reader.read(start, end)) {
      if ("lines" in part) found.append(part.lines, part.arrivals);
      else missing.push(describeGap(this.description, part));
    }
    return { data: this.dataIn(found, 0, found.end), missing };
  }

  async release(range: Json): Promise<void> {
    await this.started().log?.release(this.parse(range).end);
  }

  async commit(range: Json): Promise<void> {
    const { buffer, log } = this.started();
    buffer.dropBefore(this.parse(range).end);
    await log?.trim();
  }

  stop(): Promise<void> {
    return (this.stopping ??= this.drainAndStop());
  }

  async close(): Promise<void> {
    await this.stop();
    await this.state?.log?.close();
  }

  bytesIn(range: Json): number {
    const { start, end } = this.parse(range);
    return end - start;
  }

  backlog(): Backlog {
    return { bytes: this.state ? this.state.buffer.end - this.plannedEnd : 0 };
  }

  markBacklog(): () => boolean {
    const { end } = this.started().buffer;
    return () => this.plannedEnd >= end;
  }

  keepsBacklog(): boolean {
    const { buffer, log } = this.started();
    return log?.syncedEnd === buffer.end;
  }

  private dataIn(buffer: LineBuffer, start: number, end: number): Data {
    const chunks = buffer.chunks(start, end);
    let offset = start;
    const arrivalsOf = ({ length }: SocketChunk): Arrival[] => buffer.arrivals.between(offset, (offset += length));
    const arrivals = chunks.map(arrivalsOf);
    return this.withOrigin
      ? this.readChunks(chunks, arrivals)
      : this.readChunks(chunks, undefined, arrivals.map(withoutTimes));
  }

  private async drainAndStop(): Promise<void> {
    const connections = this.state?.connections;
    connections?.setFull(false);
    await connections?.drain();
    connections?.closeAll();
    this.receiver.stop();
    await this.state?.log?.sync();
  }

  private updateBackpressure(): void {
    if (!this.state || this.stopping) return;
    const { buffer, connections, log, maxCapacityBytes } = this.state;
    connections.setFull(
      buffer.end - this.plannedEnd >= Math.min(this.capacityBytes, maxCapacityBytes) ||
        buffer.arrivals.length * ARRIVAL_BYTES >= maxCapacityBytes ||
        log?.isBehind === true,
    );
  }

  private parse(range: Json): SocketRange {
    return parseRange(this.description, range);
  }

  private started(): SocketSourceState {
    if (!this.state) throw new Error(`${this.description} has not been started.`);
    return this.state;
  }
}
