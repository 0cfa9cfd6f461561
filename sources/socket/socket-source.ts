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
import { Inbox } from "./inbox.js";
import { Intake } from "./intake.js";
import { recoverLog } from "./log-segment.js";
import type { ConnectionLimits } from "./options.js";
import { WriteAheadLog } from "./write-ahead-log.js";

/** Whole lines. Bytes are the source's own until their commit: copy them to a worker, do not transfer them. */
export type SocketPiece = Uint8Array;

const RANGE_VERSION = 1;
type SocketRange = { readonly socket: number; readonly start: number; readonly end: number };

/** Lines that wait for a batch are held up to what that batch can take, within these bounds. */
const MIN_CAPACITY_BYTES = 4 * MIB;
const FIRST_CAPACITY_BYTES = 64 * MIB;
const MAX_CAPACITY_BYTES = GIB;
const MAX_CONTAINER_SHARE = 1 / 16;
const MAX_BYTES_PER_MS = 256 * KIB;

/** Where the connections of a socket source come from. */
export interface Receiver {
  readonly description: string;
  start(intake: Intake, context: SourceContext): void | Promise<void>;
  /** Makes no more connections. */
  stop(): void;
}

interface Running {
  readonly inbox: Inbox;
  readonly intake: Intake;
  readonly log: WriteAheadLog | undefined;
  readonly ceilingBytes: number;
}

/** What the client and the server share: lines in memory, their log, and the ranges over them. */
export class SocketSource<Data> implements Source<Data> {
  private running: Running | undefined;
  private namedEnd = 0;
  private capacityBytes = FIRST_CAPACITY_BYTES;
  private stopping: Promise<void> | undefined;

  constructor(
    /** The method that made it. */
    private readonly owner: string,
    private readonly receiver: Receiver,
    private readonly limits: ConnectionLimits,
    private readonly readPieces: (pieces: readonly SocketPiece[]) => Data,
  ) {}

  get description(): string {
    return this.receiver.description;
  }

  /** It leaves out the address, so that a stream can resume on another host or port. */
  checkpointIdentity(): string {
    return this.owner;
  }

  async start(context: SourceContext): Promise<void> {
    const { directory, recovered } = context;
    const lastCommitted = recovered.committed.at(-1);
    const pending = recovered.pending === undefined ? undefined : this.parse(recovered.pending);
    const inbox = new Inbox(pending?.start ?? (lastCommitted === undefined ? 0 : this.parse(lastCommitted).end));
    this.namedEnd = pending?.end ?? inbox.start;

    let log: WriteAheadLog | undefined;
    if (directory !== undefined) {
      const { segmentStarts, tornBytes } = await recoverLog(directory, inbox, this.namedEnd);
      if (tornBytes > 0) {
        const message = `The log of ${this.description} ended in a torn write. ${formatSize(tornBytes)} were cut off.`;
        context.report({ kind: "warning", message });
      }
      log = new WriteAheadLog(directory, segmentStarts, inbox, context, () => this.regulate());
    }
    const intake = new Intake(this.limits, context, (lines) => {
      inbox.append(lines);
      log?.writeSoon();
      this.regulate();
    });
    const ceilingBytes = Math.min(
      MAX_CAPACITY_BYTES,
      16 * MIB + context.batchIntervalMs * MAX_BYTES_PER_MS,
      processResources().memoryLimitBytes * MAX_CONTAINER_SHARE,
    );
    this.running = { inbox, intake, log, ceilingBytes };
    this.regulate();
    if (!this.stopping) await this.receiver.start(intake, context);
  }

  async nextRange(limit: RangeLimit): Promise<Json | undefined> {
    const { inbox, log } = this.started();
    await this.stopping;
    await log?.sync();
    const start = this.namedEnd;
    const availableEnd = log?.syncedEnd ?? inbox.end;
    const end = (this.namedEnd = inbox.cut(start, availableEnd, limit));
    const isRateLimited = limit.maxRecords !== Infinity && end < availableEnd;
    this.capacityBytes = Math.max(MIN_CAPACITY_BYTES, isRateLimited ? 2 * (end - start) : limit.maxBytes);
    this.regulate();
    if (end > start) return { socket: RANGE_VERSION, start, end } satisfies SocketRange;
    if (this.stopping && log?.failure && inbox.end > end) {
      throw new MillraceError(
        `The last ${formatSize(inbox.end - end)} from ${this.description} cannot be logged, and so cannot be ` +
          `processed: ${errorMessage(log.failure.error)}. Make room on the checkpoint's disk.`,
        { cause: log.failure.error },
      );
    }
    return undefined;
  }

  read(range: Json): Data {
    const { inbox } = this.started();
    const { start, end } = this.parse(range);
    if (start < inbox.start) throw new Error(`Bytes ${start} to ${end} of ${this.description} are already committed.`);
    return this.readPieces(inbox.pieces(start, end));
  }

  async commit(range: Json): Promise<void> {
    const { inbox, log } = this.started();
    inbox.dropBefore(this.parse(range).end);
    await log?.trim();
  }

  stop(): Promise<void> {
    return (this.stopping ??= this.takeLastLines());
  }

  async close(): Promise<void> {
    await this.stop();
    await this.running?.log?.close();
  }

  bytesIn(range: Json): number {
    const { start, end } = this.parse(range);
    return end - start;
  }

  backlog(): Backlog {
    return { bytes: this.running ? this.running.inbox.end - this.namedEnd : 0 };
  }

  markBacklog(): () => boolean {
    const { end } = this.started().inbox;
    return () => this.namedEnd >= end;
  }

  keepsBacklog(): boolean {
    const { inbox, log } = this.started();
    return log?.syncedEnd === inbox.end;
  }

  private async takeLastLines(): Promise<void> {
    const intake = this.running?.intake;
    intake?.setFull(false);
    await intake?.drain();
    intake?.closeAll();
    this.receiver.stop();
    await this.running?.log?.sync();
  }

  private regulate(): void {
    if (!this.running || this.stopping) return;
    const { inbox, intake, log, ceilingBytes } = this.running;
    intake.setFull(inbox.end - this.namedEnd >= Math.min(this.capacityBytes, ceilingBytes) || log?.isBehind === true);
  }

  private parse(range: Json): SocketRange {
    checkVersion(`The checkpoint of ${this.description}`, (range as SocketRange | null)?.socket, RANGE_VERSION);
    return range as SocketRange;
  }

  private started(): Running {
    if (!this.running) throw new Error(`${this.description} has not been started.`);
    return this.running;
  }
}
