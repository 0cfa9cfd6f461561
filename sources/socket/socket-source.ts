import {
  checkVersion,
  errorMessage,
  formatSize,
  GIB,
  KIB,
  MIB,
  MillraceError,
  processResources,
  type Backlog,
  type Json,
  type RangeLimit,
  type Source,
  type SourceContext,
} from "../../src/connectors/index.js";
import { LineBuffer } from "./line-buffer.js";
import { ConnectionManager } from "./connection-manager.js";
import { recoverLog } from "./log-segment.js";
import type { ConnectionLimits } from "./options.js";
import { WriteAheadLog } from "./write-ahead-log.js";

/** Whole lines. The source needs the bytes until they are committed, so copy them to a worker, never transfer them. */
export type SocketChunk = Uint8Array;

const RANGE_VERSION = 1;
type SocketRange = { readonly socket: number; readonly start: number; readonly end: number };

/** The buffer's capacity follows what the next batch can take, within these bounds. When it is full, sockets pause. */
const MIN_CAPACITY_BYTES = 4 * MIB;
const FIRST_CAPACITY_BYTES = 64 * MIB;
const MAX_CAPACITY_BYTES = GIB;
const MAX_CONTAINER_SHARE = 1 / 16;
const MAX_BYTES_PER_MS = 256 * KIB;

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
  readonly maxCapacityBytes: number;
}

/** The source behind both socket receivers. It buffers lines, logs them if there is a checkpoint, and plans ranges. */
export class SocketSource<Data> implements Source<Data> {
  private state: SocketSourceState | undefined;
  private plannedEnd = 0;
  private capacityBytes = FIRST_CAPACITY_BYTES;
  private stopping: Promise<void> | undefined;

  constructor(
    /** The name of the API method that created the source. */
    private readonly owner: string,
    private readonly receiver: Receiver,
    private readonly limits: ConnectionLimits,
    private readonly readChunks: (chunks: readonly SocketChunk[]) => Data,
  ) {}

  get description(): string {
    return this.receiver.description;
  }

  /** Omits the address, so that a stream can resume on another host or port. */
  checkpointIdentity(): string {
    return this.owner;
  }

  async start(context: SourceContext): Promise<void> {
    const { directory, recovered } = context;
    const lastCommitted = recovered.committed.at(-1);
    const pending = recovered.pending === undefined ? undefined : this.parse(recovered.pending);
    const buffer = new LineBuffer(pending?.start ?? (lastCommitted === undefined ? 0 : this.parse(lastCommitted).end));
    this.plannedEnd = pending?.end ?? buffer.start;

    let log: WriteAheadLog | undefined;
    if (directory !== undefined) {
      const { segmentStarts, tornBytes } = await recoverLog(directory, buffer, this.plannedEnd);
      if (tornBytes > 0) {
        const message = `The log of ${this.description} ended in a torn write. ${formatSize(tornBytes)} were cut off.`;
        context.report({ kind: "warning", message });
      }
      log = new WriteAheadLog(directory, segmentStarts, buffer, context, () => this.updateBackpressure());
    }
    const connections = new ConnectionManager(this.limits, context, (lines) => {
      buffer.append(lines);
      log?.writeSoon();
      this.updateBackpressure();
    });
    const maxCapacityBytes = Math.min(
      MAX_CAPACITY_BYTES,
      16 * MIB + context.batchIntervalMs * MAX_BYTES_PER_MS,
      processResources().memoryLimitBytes * MAX_CONTAINER_SHARE,
    );
    this.state = { buffer, connections, log, maxCapacityBytes };
    this.updateBackpressure();
    if (!this.stopping) await this.receiver.start(connections, context);
  }

  async nextRange(limit: RangeLimit): Promise<Json | undefined> {
    const { buffer, log } = this.started();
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
    return this.readChunks(buffer.chunks(start, end));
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
      buffer.end - this.plannedEnd >= Math.min(this.capacityBytes, maxCapacityBytes) || log?.isBehind === true,
    );
  }

  private parse(range: Json): SocketRange {
    checkVersion(`The checkpoint of ${this.description}`, (range as SocketRange | null)?.socket, RANGE_VERSION);
    return range as SocketRange;
  }

  private started(): SocketSourceState {
    if (!this.state) throw new Error(`${this.description} has not been started.`);
    return this.state;
  }
}
